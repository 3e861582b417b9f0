import { useFixture } from '../../../test/support/fixture.js';

useFixture('nest10');
await import('./suites/all.js');
