// A server that has run a worker thread to its end.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { serve } from './serve.js';
import { bare } from './shop.js';

await once(new Worker('', { eval: true }), 'exit');
serve(bare);
