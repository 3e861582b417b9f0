#!/usr/bin/env node
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isatty } from 'node:tty';
import { parseArgs, type ParseArgsConfig } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { runCompare } from './compare/compare.js';
import { errorCode, isFailure, reason, usageFailure } from './failure.js';
import { HELP } from './help.js';
import { STDIN } from './input/read.js';
import { runPretty } from './pretty/pretty.js';
import { runReport } from './report/report.js';
import { runStats } from './stats/stats.js';
import { print, warn } from './terminal.js';
import { parseQuestion } from './why/question.js';
import { runWhy } from './why/why.js';

const OPTIONS = {
  level: { type: 'string', short: 'l' },
  since: { type: 'string' },
  until: { type: 'string' },
  where: { type: 'string', short: 'w', multiple: true },
  request: { type: 'string', short: 'r' },
  follow: { type: 'boolean', short: 'f' },
  merge: { type: 'boolean' },
  at: { type: 'string' },
  before: { type: 'string' },
  after: { type: 'string' },
  output: { type: 'string', short: 'o' },
  by: { type: 'string', multiple: true },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const satisfies ParseArgsConfig['options'];

const COMMANDS = ['pretty', 'stats', 'why', 'compare', 'report'];

const ONLY_FOR = {
  follow: ['pretty'],
  merge: ['pretty'],
  by: ['stats', 'compare'],
  at: ['compare'],
  before: ['compare'],
  after: ['compare'],
  output: ['report'],
  json: ['pretty', 'stats', 'why', 'compare'],
};

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
  const [command, ...files] = positionals;
  if (values.help || command === 'help') return print(HELP);
  if (values.version) return print(`${version()}\n`);

  if (command === undefined || !COMMANDS.includes(command)) {
    const problem = command === undefined ? 'no command' : `unknown command "${command}"`;
    throw usageFailure(
      `${problem}. Use one of ${COMMANDS.join(', ')}, as in "canonlog stats FILE"`,
    );
  }
  for (const [option, owners] of Object.entries(ONLY_FOR)) {
    if (option in values && !owners.includes(command)) {
      const names = new Intl.ListFormat('en').format(owners);
      throw usageFailure(`--${option} is an option of ${names}, not of ${command}`);
    }
  }
  const question = command === 'why' ? parseQuestion(files.shift()) : undefined;
  if (files.length === 0 && isatty(0)) throw usageFailure('name a file, or pipe a log in');

  const paths = files.length > 0 ? files : [STDIN];
  if (question) return runWhy(question, paths, values);
  if (command === 'compare') return runCompare(paths, values);
  if (command === 'report') return runReport(paths, values);
  return command === 'pretty' ? runPretty(paths, values) : runStats(paths, values);
}

/** The command ships in two packages, at different depths, and has the version of either. */
function version(): string {
  let folder = dirname(realpathSync(process.argv[1]!));
  for (; folder !== dirname(folder); folder = dirname(folder)) {
    const path = join(folder, 'package.json');
    if (!existsSync(path)) continue;
    const manifest = JSON.parse(readFileSync(path, 'utf8')) as { version?: string };
    if (manifest.version) return manifest.version;
  }
  return 'unknown';
}

// Otherwise V8 lets garbage pile up to twice the memory over a long log (`node bench/command.js`).
setFlagsFromString('--optimize-for-size');

process.stdout.on('error', (error) => {
  // The reader has all it wants, as under `| head`.
  if (errorCode(error) === 'EPIPE') process.exit();
  warn(`cannot write the output: ${reason(error)}`);
  process.exit(1);
});
process.stderr.on('error', () => {});

main().catch((thrown: unknown) => {
  // After its first sentence, parseArgs goes on to advice for file names that start with a dash.
  const error = errorCode(thrown).startsWith('ERR_PARSE_ARGS')
    ? usageFailure(reason(thrown).split(/\.\s/)[0]!)
    : thrown;
  if (!isFailure(error)) throw error;
  warn(error.message);
  if (error.exitCode === 2)
    process.stderr.write('Run "canonlog --help" for options and examples.\n');
  process.exit(error.exitCode);
});
