// The file's `loggers`: the application's own pino and winston write through canonlog's adapters.
// What all loggers of a library share is wrapped, so those that exist already are taken over too.
import type { Writable } from 'node:stream';
import { stripVTControlCharacters } from 'node:util';
import { pinoDestination, winstonTransport } from '@canonlog/core/adapters';
import {
  Hooks,
  activeConfig,
  cannotFollow,
  currentScope,
  watchConfig,
  watchModules,
} from '@canonlog/core/internal';

/** Core marks its adapters with this. One that the application has set up keeps its options. */
const ADAPTER = Symbol.for('canonlog.adapter');
const LACKS = 'what it logs, which keeps its own output and is not scrubbed';

const LIBRARIES = {
  pino: { file: 'pino.js', follow: followPino },
  winston: { file: 'lib/winston/logger.js', follow: followWinston },
};

export function followOwnLoggers(): void {
  // The file is read now, so that no line between here and the first request is missed.
  if (process.env.LOG_CONFIG) activeConfig();
  for (const [name, { file, follow }] of Object.entries(LIBRARIES)) {
    let hooks: Hooks | undefined;
    watchConfig(name, ({ loggers }) => {
      const wanted = !!loggers?.includes(name as keyof typeof LIBRARIES);
      if (wanted === !!hooks) return;
      hooks?.undo();
      const fresh = (hooks = wanted ? new Hooks() : undefined);
      if (!fresh) return;
      const found = (exports: unknown, folder: string): void => {
        if (!follow(fresh, exports)) cannotFollow({ package: name, lacks: LACKS, folder });
      };
      watchModules(fresh, [{ package: name, file, found }]);
    });
  }
}

/** A handler of canonlog's may itself write to the application's logger. */
function isInHandler(): boolean {
  return currentScope()?.within !== undefined;
}

type Pino = ((options: object, destination: object) => object) & {
  symbols?: Partial<Record<'writeSym' | 'streamSym', symbol>>;
};

/** Pino still makes the line, so its level, serializers and redaction all apply. */
function followPino(hooks: Hooks, exports: unknown): boolean {
  const pino = exports as Pino;
  const { writeSym, streamSym } = pino.symbols ?? {};
  if (!writeSym || !streamSym) return false;
  const destination = pinoDestination();
  let owner: object | null = pino({}, destination);
  while (owner && !Object.hasOwn(owner, writeSym)) owner = Object.getPrototypeOf(owner);
  return hooks.wrap<Record<symbol, object>>(owner, writeSym, (write, logger, args) => {
    const stream: { minLevel?: number } = logger[streamSym] ?? {};
    // A multistream has levels of its own, and drops a line that is below them all.
    const keeps = isInHandler() || ADAPTER in stream || Number(args[2]) < (stream.minLevel ?? 0);
    const diverted = keeps
      ? logger
      : Object.create(logger, { [streamSym]: { value: destination } });
    return write.apply(diverted, args);
  });
}

type Info = Record<string | symbol, unknown>;

interface Transport {
  silent?: boolean;
  level?: string;
  format?: { options?: unknown; transform(info: Info, options: unknown): Info | false };
}

interface WinstonLogger {
  level: string;
  levels: Record<string, number>;
  transports: Transport[];
}

/** A logger pushes each line to its transports, after its own format. */
function followWinston(hooks: Hooks, exports: unknown): boolean {
  const ours = winstonTransport();
  const { prototype } = exports as { prototype?: object };
  return hooks.wrap<WinstonLogger>(prototype, 'push', (push, logger, args) => {
    const info = args[0] as Info | null | false;
    if (!info || isInHandler()) return push.apply(logger, args);
    const line = asTransported(info, logger);
    const adapter = logger.transports.find((transport) => ADAPTER in transport) as
      Writable | undefined;
    if (typeof line?.message === 'string') line.message = stripVTControlCharacters(line.message);
    if (line) (adapter ?? ours).write(line);
    return true;
  });
}

/** The line as the first transport to take it would have it, since its format may hide something. */
function asTransported(info: Info, logger: WinstonLogger): Info | undefined {
  const { levels, transports } = logger;
  const rank = levels[info[Symbol.for('level')] as string] ?? 0;
  // An error's message and stack are not enumerable.
  const { message, stack } = info;
  const flat = { ...info, message, ...(stack !== undefined && { stack }) };
  for (const { silent, level, format } of transports.length > 0 ? transports : [{}]) {
    if (silent || rank > (levels[level ?? logger.level] ?? Infinity)) continue;
    const line = format ? format.transform({ ...flat }, format.options) : { ...flat };
    if (line) return line;
  }
  return undefined;
}
