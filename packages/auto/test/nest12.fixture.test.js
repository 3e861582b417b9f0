import { useNest } from '../../nest/test/support/fixture.js';

useNest(12);
await import('./nest.js');
