import { useNest } from '../../nest/test/support/fixture.js';

useNest(11);
await import('./nest.js');
