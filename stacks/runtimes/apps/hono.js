import { serve } from './serve.js';
import { onHono } from './shop.js';

serve((await onHono()).fetch);
