import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { line, request, run, times } from '../../../packages/cli/test/_command.js';
import { V8_REPORT } from '../../../packages/cli/test/_incidents.js';
import { badHour, fail, repeatQuery, shopLog } from '../../../packages/cli/test/_shop.js';
import { findProgram, stackTest } from '../../../test/support/stacks.js';

const test = stackTest(import.meta.url, ['chromium']);

/** Chromium calls home unless it is told not to, and with the last flag it can resolve no name. */
const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND',
];

let browser, folder, shop, fleet;

/** Two services, a deployment, a crash, and a pool that runs dry. */
function fleetLog() {
  const log = shopLog({
    count: 4000,
    plant(one, random, index) {
      one.service = one.route === '/orders' ? 'billing' : 'catalogue';
      one.version = index < 2500 ? '1.4' : '1.5';
      if (index === 77) repeatQuery(one, 900);
      if (index === 3000) one.db_unreleased = 5;
      if (index < 3600 || random() < 0.5) return;
      fail(one, 'timeout exceeded when trying to connect');
      Object.assign(one, { db_wait_ms: 2000, duration_ms: 2010 });
    },
  });
  return log.replace(/(?=.*"r1200")/, V8_REPORT);
}

async function screenshot(page, name) {
  const path = process.env.SCREENSHOTS && join(process.env.SCREENSHOTS, `${name}.png`);
  if (path) await page.screenshot({ path, fullPage: true });
}

async function report(name, log) {
  const path = join(folder, `${name}.html`);
  const { code, stderr } = await run(['report', '-o', path], log);
  if (code !== 0) throw new Error(stderr);
  return pathToFileURL(path).href;
}

/** `problems` gets every error of the page, and every request but the one for the page. */
async function open(t, url, options) {
  const page = await browser.newPage({ offline: true, timezoneId: 'UTC', ...options });
  t.teardown(() => page.close());
  page.setDefaultTimeout(120_000);
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => problems.push(message.text()));
  page.on('request', (sent) => sent.url() !== url && problems.push(sent.url()));
  await page.goto(url);
  return { page, problems };
}

const section = (page, name) =>
  page.locator('section', { has: page.getByRole('heading', { name, exact: true }) });

test.before(async () => {
  const { chromium } = await import('playwright-core');
  folder = mkdtempSync(join(tmpdir(), 'canonlog-report-'));
  [browser, shop, fleet] = await Promise.all([
    chromium.launch({ executablePath: findProgram('chromium'), args: FLAGS }),
    report('shop', badHour()),
    report('fleet', fleetLog()),
  ]);
});

test.after.always(async () => {
  await browser?.close();
  if (folder) rmSync(folder, { recursive: true, force: true });
});

for (const colorScheme of ['light', 'dark']) {
  test.serial(`draws its charts offline, and can be read in ${colorScheme}`, async (t) => {
    const { page, problems } = await open(t, shop, { colorScheme });
    const seen = await page.evaluate(() => {
      const brightness = (color) => {
        const [r, g, b] = color.match(/\d+/g).map((part) => ((part / 255 + 0.055) / 1.055) ** 2.4);
        return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
      };
      const paper = brightness(getComputedStyle(document.querySelector('.card')).backgroundColor);
      const inks = [...document.body.querySelectorAll('p, td, b, span, button, pre')].map(
        (element) => brightness(getComputedStyle(element).color),
      );
      const colored = [...document.querySelectorAll('canvas')].map((canvas) => {
        const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
        return data.filter((red, at) => at % 4 === 0 && Math.abs(red - data[at + 2]) > 80).length;
      });
      return {
        paper,
        colored,
        contrast: Math.min(...inks.map((ink) => Math.max(ink / paper, paper / ink))),
      };
    });
    t.is(seen.paper > 0.5, colorScheme === 'light');
    t.true(seen.contrast >= 4.5, `contrast ${seen.contrast}`);
    t.deepEqual(
      seen.colored.map((pixels) => pixels > 200),
      [true, true, true],
    );
    t.deepEqual(problems, []);
    await screenshot(page, colorScheme);
  });
}

test.serial('shows the causes, an error with its lines, and the repeated query', async (t) => {
  const { page } = await open(t, shop, { viewport: { width: 400, height: 800 } });
  t.regex(
    await section(page, 'What stands out').innerText(),
    /host=c\s+9\d% of failed[^]*params.expand=items/,
  );
  t.regex(
    await section(page, 'Errors').locator('pre').first().innerText(),
    /reserving stock\n.* 500 [^]*at reserve/,
  );
  t.regex(
    await section(page, 'Repeated queries and calls').innerText(),
    /from items where order_id = \$1\s+GET \/orders/,
  );
  t.is(await page.evaluate(() => document.documentElement.scrollWidth), 400);
});

for (const width of [390, 1280]) {
  test.serial(`a route opens to its requests, and nothing is cut off at ${width} px`, async (t) => {
    const { page, problems } = await open(t, fleet, { viewport: { width, height: 800 } });
    t.regex(
      await page.locator('.cause').first().innerText(),
      /out of memory|waited for a database connection/,
    );
    t.regex(
      await page.locator('.marks').innerText(),
      /crashed at .* 12:03:59[^]*1\.5 of billing was deployed at .* 12:08:20/,
    );
    t.regex(await section(page, 'Queries and calls').innerText(), /By total time[^]*from items/);

    const row = section(page, 'Routes').locator('tbody', { hasText: 'POST /orders' });
    t.regex(await row.innerText(), /billing/);
    await row.getByRole('button').click();
    t.regex(
      await row.innerText(),
      /Failed\s+\S+ INFO .*reserving stock\n.* 500 [^]*Slowest\s[^]* 2.01s/,
    );
    const cutOff = await page.evaluate(() =>
      [document.documentElement, ...document.querySelectorAll('.card, .scroll, pre')]
        .filter((box) => box.scrollWidth > box.clientWidth)
        .map((box) => box.textContent.slice(0, 40)),
    );
    t.deepEqual([cutOff, problems], [[], []]);
    await screenshot(page, `fleet-${width}`);
  });
}

test.serial('the search finds a route, and a request by its id with its calls', async (t) => {
  const { page } = await open(t, fleet);
  const routes = section(page, 'Routes').locator('tbody:visible');
  await page.getByRole('searchbox').fill('post /ORDERS');
  t.is(await routes.count(), 1);
  await page.getByRole('searchbox').fill('[r77]');
  t.regex(await routes.innerText(), /\[r77\].*\n.*900× db +select \* from items/);
  await page.getByRole('searchbox').fill('');
  t.is(await routes.count(), 4);
});

test.serial('sorts the routes by a column, both ways', async (t) => {
  const routes = section((await open(t, shop)).page, 'Routes');
  const after = async (name) => {
    await routes.getByRole('button', { name }).click();
    return routes.locator('td:first-child').allInnerTexts();
  };
  const slowestFirst = ['POST /orders', 'GET /orders', 'GET /products', 'GET /products/:id'];
  t.deepEqual(await after('p50'), slowestFirst);
  t.deepEqual(await after('p50'), slowestFirst.toReversed());
  t.deepEqual(await after('Route'), slowestFirst.toSorted());
});

test.serial('text from the log stays text', async (t) => {
  const evil = `"'></script></pre><!--<u id=x>&lt;`;
  const calls = [{ kind: evil, name: evil, count: 10, ms: 900, repeated: true }];
  const bad = {
    status: 500,
    duration_ms: 999,
    error: { type: evil, message: evil, stack: evil },
    [evil]: evil,
    [`${evil}_ms`]: 5,
    calls,
  };
  const log = times(
    200,
    (n) =>
      line({ msg: evil, request_id: evil }) +
      line({ msg: evil, task: evil, duration_ms: 1 }) +
      request({
        method: evil,
        route: evil,
        request_id: evil,
        service: evil,
        version: evil + (n > 100),
        graphql: { name: evil },
        ...(n % 10 === 0 && bad),
      }),
  );
  const { page, problems } = await open(t, await report('evil', log));
  await page.getByRole('searchbox').fill('<u id');
  await section(page, 'Routes').locator('td button').click();
  t.is(await page.locator('u').count(), 0);
  const sections = await page.locator('section').allInnerTexts();
  t.deepEqual(
    sections.map((text) => text.includes(evil)),
    Array(6).fill(true),
  );
  t.is(await page.locator('canvas').count(), 3);
  t.deepEqual(problems, []);
});
