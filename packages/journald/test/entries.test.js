import { journalTest, withJournal } from './private-journal.js';

/** What an entry has besides the fields that every entry has. */
function own({
  PRIORITY: _a,
  SYSLOG_IDENTIFIER: _b,
  SYSLOG_PID: _c,
  SYSLOG_TIMESTAMP: _d,
  ...rest
}) {
  return rest;
}

journalTest('an entry has the message, priority, source and every field', async (t) => {
  const { entries, printed } = await withJournal(
    t,
    String.raw`
    use();
    configure({ level: 'debug', metadata: { service: 'shop' } });
    const caller = { file: 'src/a.ts', line: 12, function: 'place' };
    log.with({ time: 1514554251245 }).child({ caller, request_id: 'r-1' }).warning('two\nlines é', {
      user: { id: 8, displayName: 'Ada' }, ok: false, n: 0, tags: ['a'], params: { 'a b': 1 },
      password: 'hunter2', empty: '', nothing: null, none: {}, no: [],
    });
    for (const level of ['emergency', 'alert', 'critical', 'error', 'warning', 'notice', 'info', 'debug']) {
      log.at(level, level);
    }
    print({ pid: process.pid });`,
  );
  t.deepEqual(entries.shift(), {
    MESSAGE: 'two\nlines é',
    PRIORITY: '4',
    SYSLOG_IDENTIFIER: 'shop',
    SYSLOG_PID: String(printed[0].pid),
    SYSLOG_TIMESTAMP: '2017-12-29T13:30:51.245Z',
    CODE_FILE: 'src/a.ts',
    CODE_LINE: '12',
    CODE_FUNC: 'place',
    SERVICE: 'shop',
    REQUEST_ID: 'r-1',
    USER_ID: '8',
    USER_DISPLAY_NAME: 'Ada',
    OK: 'false',
    N: '0',
    TAGS: '["a"]',
    PARAMS: '{"a b":1}',
    PASSWORD: '[FILTERED]',
  });
  t.is(entries.map(({ PRIORITY }) => PRIORITY).join(''), '01234567');
});

journalTest('a list of fields chooses, renames and adds constants', async (t) => {
  const { entries } = await withJournal(
    t,
    `
    const named = [
      { name: 'account', from: 'user.id' }, { name: 'SYSLOG_FACILITY', value: 3 },
      { name: 'ABSENT', from: 'missing' },
    ];
    const fields = { user: { id: 8, plan: 'pro' }, params: { org: 'north' }, account: 'x' };
    use({ identifier: 'billing', fields: ['params.org', ...named] });
    log.info('listed', fields);
    use({ fields: [...named, '*'] });
    log.info('all', fields);`,
  );
  const both = { ACCOUNT: '8', SYSLOG_FACILITY: '3' };
  t.is(entries[0].SYSLOG_IDENTIFIER, 'billing');
  t.deepEqual(entries.map(own), [
    { MESSAGE: 'listed', ...both, PARAMS_ORG: 'north' },
    { MESSAGE: 'all', ...both, USER_PLAN: 'pro', PARAMS: '{"org":"north"}', ACCOUNT_2: 'x' },
  ]);
});

journalTest('the timestamp has microseconds when the event does', async (t) => {
  const { entries } = await withJournal(
    t,
    `use();
    for (const time of [1514554251245.007, 1514554251999.9998]) log.with({ time }).info('at');`,
  );
  t.deepEqual(
    entries.map((entry) => entry.SYSLOG_TIMESTAMP),
    ['2017-12-29T13:30:51.245007Z', '2017-12-29T13:30:51.999999Z'],
  );
});

journalTest('a report has its fields as the message, and a format makes the message', async (t) => {
  const { entries } = await withJournal(
    t,
    `
    use({ fields: [] });
    log.info({ sku: 'A-7', left: 2 });
    use({ fields: ['error'], format: (event) => event.level + ': ' + event.message });
    log.error('failed', Object.assign(new Error('no'), { stack: 'Error: no\\n    at run' }));`,
  );
  t.deepEqual(entries.map(own), [
    { MESSAGE: 'sku=A-7 left=2' },
    {
      MESSAGE: 'error: failed',
      ERROR_TYPE: 'Error',
      ERROR_MESSAGE: 'no',
      ERROR_STACK: 'Error: no\n    at run',
    },
  ]);
});

journalTest("logged data cannot set the journal's own fields or send an escape", async (t) => {
  const { entries } = await withJournal(
    t,
    String.raw`
    use();
    log.info('a\nPRIORITY=0\n\x1b[2J', {
      priority: 0, message: 'm', message_id: 'id', _PID: 1, 'x\nPRIORITY': 0, '2fa': true,
      userId: 1, user_id: 2, 'é': 3, ['k'.repeat(99)]: 4, ['k'.repeat(98)]: 5, truncated: false,
      dropped: 6, object_systemd_unit: 'ssh.service', object: { uid: 0, id: 7 },
    });`,
  );
  t.is(entries[0].PRIORITY, '6');
  t.deepEqual(entries.map(own), [
    {
      MESSAGE: 'a\nPRIORITY=0\n\\u001b[2J',
      FIELD_PRIORITY: '0',
      FIELD_DROPPED: '6',
      FIELD_OBJECT_SYSTEMD_UNIT: 'ssh.service',
      FIELD_OBJECT_UID: '0',
      OBJECT_ID: '7',
      FIELD_MESSAGE: 'm',
      FIELD_MESSAGE_ID: 'id',
      PID: '1',
      X_PRIORITY: '0',
      FIELD_2FA: 'true',
      USER_ID: '2',
      USER_ID_2: '1',
      FIELD_: '3',
      ['K'.repeat(58)]: '4',
      [`${'K'.repeat(58)}_2`]: '5',
      FIELD_TRUNCATED: 'false',
    },
  ]);
});

journalTest('no value is lost or repeated, whatever its key is', async (t) => {
  const { entries, printed } = await withJournal(
    t,
    `
    const { default: fc } = await import('fast-check');
    const { fieldsOf } = await import('./packages/core/test/formats/support.js');
    let count = 0;
    const unique = fc.constant().map(() => 'value-' + count++ + '.');
    use({ identifier: 'test' });
    configure({ handlers: { copy: (event) => print(event) } });
    const calls = fc.sample(fc.tuple(fieldsOf(unique), fieldsOf(unique)), { seed: 6, numRuns: 100 });
    for (const [metadata, fields] of calls) log.child(metadata).info('hi', fields);`,
  );
  const values = (data) => (JSON.stringify(data).match(/value-\d+\./g) ?? []).sort();
  t.is(entries.length, 100);
  t.deepEqual(entries.map(values), printed.map(values));
  t.deepEqual(
    entries.flatMap(Object.values).filter((value) => typeof value !== 'string'),
    [],
  );
});

journalTest("an entry past the socket's or journald's limit arrives cut and marked", async (t) => {
  const { entries } = await withJournal(
    t,
    String.raw`
    use();
    configure({ limits: { string: '10MB', line: '10MB', width: 2000 } });
    log.info('large', { whole: 'x'.repeat(100_000) });
    log.info('huge', { a: 'é\n'.repeat(400_000), b: 'x'.repeat(900_000), n: 1 });
    log.info('wide', Object.fromEntries(Array.from({ length: 1500 }, (_, n) => ['k' + n, n])));
    log.info('after');`,
  );
  const [large, huge, wide] = entries;
  t.deepEqual(
    entries.map(({ MESSAGE }) => MESSAGE),
    ['large', 'huge', 'wide', 'after'],
  );
  t.is(large.WHOLE.length, 100_000);
  t.regex(huge.A, /^[é\n]{10000,} \(truncated\)$/);
  t.regex(huge.B, /^x{10000,} \(truncated\)$/);
  t.is(huge.N, '1');
  t.like(wide, { K499: '499', K500: undefined, TRUNCATED: 'true' });
});

journalTest("journald reads core's priority prefix on every line of standard output", async (t) => {
  const program = `import { configure, log, priorityPrefix, stdout, text } from '@canonlog/core';
    const format = priorityPrefix(text({ template: '$message', singleLine: false }));
    configure({ handlers: { default: stdout({ format }) } });
    log.error('one\\n<0>two');
    log.notice('three');`;
  const { entries } = await withJournal(
    t,
    `
    execFileSync('systemd-cat', [process.execPath, '--input-type=module', '-e', ${JSON.stringify(program)}]);
    await until(() => execFileSync('journalctl', ['-q', '-o', 'cat']).includes('three'));`,
  );
  t.deepEqual(
    entries.map(({ PRIORITY, MESSAGE }) => [PRIORITY, MESSAGE]),
    [
      ['3', 'one'],
      ['3', '    <0>two'],
      ['5', 'three'],
    ],
  );
});
