import { useFixture } from '../../../test/support/fixture.js';

useFixture('nest11');
await import('./suites/all.js');
