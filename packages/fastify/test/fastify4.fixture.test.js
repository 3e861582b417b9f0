import { useFixture } from '../../../test/support/fixture.js';

useFixture('fastify4');
await import('./all.js');
