import { useNest } from './support/fixture.js';

useNest(12);
await import('./suites/all.js');
