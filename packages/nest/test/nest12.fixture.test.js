import { useFixture } from '../../../test/support/fixture.js';

useFixture('nest12');
await import('./suites/all.js');
