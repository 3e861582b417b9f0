import { fork } from 'node:child_process';
import { join } from 'node:path';
import { until } from '../../../test/support/lines.js';
import { cleanEnv, finished } from '../../../test/support/program.js';

export const FRAMEWORKS = ['Express', 'Nest'];

/**
 * Starts apps/NAME.js, lets `use` visit it, and stops it. Resolves with the `result` of `use`, all
 * that it wrote, the secrets that it or its cookies gave away, and the lines of each named step.
 */
export async function runApp(name, env, use) {
  const child = fork(join(import.meta.dirname, `../apps/${name}.js`), {
    env: cleanEnv({ NODE_ENV: 'production', BETTER_AUTH_TELEMETRY: '0', ...env }),
    execArgv: [],
    silent: true,
  });
  const end = finished(child);
  const told = {};
  const secrets = [];
  child.on('message', ({ secrets: more = [], ...facts }) => {
    secrets.push(...more);
    Object.assign(told, facts);
  });
  async function heard(fact) {
    await until(() => fact in told || !child.connected);
    if (!(fact in told)) throw new Error(`the application ended before it told its ${fact}`);
    const value = told[fact];
    delete told[fact];
    return value;
  }

  let result;
  try {
    const origin = await heard('origin');
    result = await use({ origin, heard, secrets, visit: browser(origin, secrets) });
    child.send('stop');
  } catch (cause) {
    child.kill('SIGKILL');
    const { stdout, stderr } = await end;
    throw new Error(`${name} failed: ${(stdout + stderr).slice(-3000)}`, { cause });
  }
  const { stdout, stderr, lines } = await end;
  const steps = Object.groupBy(lines, (line) => decodeURIComponent(line.request_id));
  const lineOf = (step) => steps[step]?.findLast((line) => 'duration_ms' in line);
  return { result, output: stdout + stderr, secrets, lines, steps, lineOf };
}

/** Keeps cookies and follows no redirect. The name of a step is its request's id. */
function browser(origin, secrets) {
  const jar = new Map();
  return async function visit(step, path, { json, form, headers, status } = {}) {
    const response = await fetch(new URL(path, origin), {
      method: json || form ? 'POST' : 'GET',
      body: json ? JSON.stringify(json) : form && new URLSearchParams(form),
      redirect: 'manual',
      headers: {
        origin,
        'x-request-id': encodeURIComponent(step),
        cookie: [...jar].map((pair) => pair.join('=')).join('; '),
        ...(json && { 'content-type': 'application/json' }),
        ...headers,
      },
    });
    for (const cookie of response.headers.getSetCookie()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(cookie);
      if (value) jar.set(name, value);
      else jar.delete(name);
      // oidc-provider puts the id of an interaction into URLs by design: it is no use without these.
      if (value.length > 15 && !/^_interaction(_resume)?$/.test(name)) {
        secrets.push(decodeURIComponent(value));
      }
    }
    const text = await response.text();
    const location = response.headers.get('location');
    // A flow that has gone astray would plant nothing, and so seem to leak nothing.
    if (
      status ? response.status !== status : response.status >= 400 || /[?&]error=/.test(location)
    ) {
      throw new Error(`${step}: ${response.status} ${location ?? text}`);
    }
    return {
      text,
      location,
      get body() {
        return JSON.parse(text);
      },
    };
  };
}
