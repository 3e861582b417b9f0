import { useFixture } from '../../../test/support/fixture.js';

useFixture('hono4');
await import('./all.js');
