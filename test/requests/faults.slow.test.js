// Makes each of the logger's own functions throw, one at a time, in the middle of real requests.
import { spawn } from 'node:child_process';
import test from 'ava';
import { cleanEnv, finished, ROOT } from '../support/program.js';

const SERVERS = 'express express4 koa fastify hono nest auto node fetch ws socket.io';

for (const server of SERVERS.split(' ')) {
  test(`${server}: a fault in any step of the logger never reaches the application`, async (t) => {
    const args = ['test/requests/with-faults.js', server];
    const { code, stdout, stderr } = await finished(
      spawn(process.execPath, args, { cwd: ROOT, env: cleanEnv() }),
    );
    t.is(code, 0, stderr.slice(-2000));
    const { steps, harmful } = JSON.parse(stdout);
    t.deepEqual(harmful, []);
    t.true(steps > 500, `only ${steps} steps were tried`);
  });
}
