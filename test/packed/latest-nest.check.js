// The conformance suite on the latest Nest. It declares its own tests, so it has a file of its own.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { ROOT } from '../../scripts/workspaces.js';
import { useFixture } from '../support/fixture.js';
import { install } from './projects.js';

const project = mkdtempSync(join(tmpdir(), 'canonlog-latest-'));
process.on('exit', () => rmSync(project, { recursive: true, force: true }));

const parts = ['core', 'common', 'platform-express', 'platform-fastify'];
await install(project, [...parts.map((part) => `@nestjs/${part}`), 'reflect-metadata', 'rxjs']);
useFixture(relative(join(ROOT, 'fixtures'), project));
await import('../../packages/nest/test/suites/conformance.js');
