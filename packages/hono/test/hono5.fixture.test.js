import { useFixture } from '../../../test/support/fixture.js';

useFixture('hono5');
await import('./all.js');
