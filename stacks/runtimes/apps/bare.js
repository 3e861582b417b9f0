import { serve } from './serve.js';
import { bare } from './shop.js';

serve(bare);
