import { useNest } from './support/fixture.js';

useNest(11);
await import('./suites/all.js');
