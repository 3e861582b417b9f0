// Reads the JSON of pino, bunyan, winston and their like, and of the request loggers built on them.
import type { Level } from '@canonlog/core';
import { isObject, type Entry, type Fields } from '../line/entry.js';
import { fromAccessLine } from './access-log.js';
import { merged, take, toEntry, toLevel, toTime } from './fields.js';
import { levelOfStatus } from './request.js';
import { findMethod, takeRequest } from './served.js';
import { Shape, takeFrom } from './shape.js';

/** canonlog writes none of these by itself, so they tell a line from one of its own. */
export const OTHERS_FIELDS = ['req', 'res', 'reqId', 'err', 'responseTime', 'hostname'];

const STOCK_MESSAGE = /^(?:request (?:completed|errored|aborted)|HTTP (?:Request|[A-Z]+ \/\S*))$/;
const MAX_OPEN_REQUESTS = 10_000;

const isId = (value: unknown): boolean => typeof value === 'string' || typeof value === 'number';

export class OtherLoggers {
  /** Fastify logs the request when it comes in, any error next, and the status in a third line. */
  #open = new Map<string, Fields>();
  #older = new Map<string, Fields>();

  /** `timeOutside` stands in when the line has no time. */
  read(line: Fields, timeOutside: string | undefined): Entry | undefined {
    const isMarked = ['message', 'pid', ...OTHERS_FIELDS].some((name) => name in line);
    const msg = take(line, ['msg', 'message'].find((name) => isId(line[name])) ?? 'msg');
    this.#join(line, msg);

    const shape = new Shape(line);
    const time = toTime(takeFrom(shape.find(/^(?:time|timestamp|ts|timeiso)$/, isTime)));
    const named = shape.find(/^(?:level|severity|levelname|loglevel|loglevelname|levelstr)$/, isId);
    let level: Level | undefined = toLevel(named?.value);
    // Any JSON may have a `level`, so it takes a second sign to make it a line.
    const isLine = isMarked || (level && (time || (typeof named!.value === 'number' && msg)));
    if (named && !isLine) return undefined;
    if (level) takeFrom(named);

    const method = findMethod(shape);
    const id = (name: RegExp): unknown => takeFrom(shape.find(name, isId));
    const ids = {
      request_id:
        id(/^req(?:uest)?id$/) ?? (method?.holder.spot && take(method.holder.fields, 'id')),
      user_id: takeFrom(shape.find(/^userid$/, isId)),
      trace_id: id(/^traceid$/),
    };
    const error = takeError(shape);
    const isAborted = msg === 'request aborted';
    const served = method && takeRequest(shape, method, isAborted);
    // morgan is often told to write through winston.
    const access = !served && typeof msg === 'string' ? fromAccessLine(msg) : undefined;
    const request = served ?? access?.fields;
    // The line keeps a level that has no counterpart here, as `_level`.
    level ??= named ? 'info' : request && levelOfStatus(request.status);
    shape.tidy();

    const isStock =
      access || msg === undefined || (typeof msg === 'string' && STOCK_MESSAGE.test(msg));
    const head = {
      time: time ?? request?.time ?? timeOutside,
      level,
      msg: isStock && request ? request.msg : msg,
    };
    const prefix = access?.prefix.trim() || undefined;
    return toEntry({ ...merged({ ...head, ...ids }, request), prefix, error }, line);
  }

  #join(line: Fields, msg: unknown): void {
    const id = line.reqId ?? line.requestId ?? line.request_id;
    if (!isId(id)) return;
    const key = JSON.stringify([line.hostname, line.pid, id]);
    const earlier = this.#open.get(key) ?? this.#older.get(key);
    if (msg === 'incoming request') {
      if (this.#open.size === MAX_OPEN_REQUESTS)
        [this.#older, this.#open] = [this.#open, new Map()];
      this.#open.set(key, { req: merged({}, line.req) });
    } else if (earlier && 'responseTime' in line) {
      line.req ??= earlier.req;
      line.err ??= earlier.err;
      this.#open.delete(key);
      this.#older.delete(key);
    } else if (earlier && 'res' in line) {
      earlier.err ??= line.err;
    }
  }
}

const isTime = (value: unknown): boolean => toTime(value) !== undefined;

/** An error is an object with a stack, or what `err` or `error` holds. winston spreads it over the line. */
function takeError(shape: Shape): unknown {
  const hasStack = (value: unknown): boolean => isObject(value) && typeof value.stack === 'string';
  const given = takeFrom(shape.find(/^/, hasStack) ?? shape.find(/^err(?:or)?$/, Boolean));
  const spread = hasStack(given)
    ? undefined
    : shape.find(/^stack(?:trace)?$/, (value) => typeof value === 'string');
  if (!spread && !hasStack(given) && !(isObject(given) && 'message' in given)) return given;

  const error: Fields = isObject(given) ? { ...given } : { message: given };
  if (spread) error.stack = takeFrom(spread);
  const stack = typeof error.stack === 'string' ? error.stack : '';
  const head = stack.slice(0, /\n {0,8}\t?at |$/.exec(stack)!.index).trim();
  const [, type, message] = /^(?:([\w.]+)(?: \[\w+\])?(?:: |$))?(.*)/s.exec(head)!;
  // Only a stack's frames are shown, so a message that is nowhere else becomes the error's.
  if (message && typeof error.message === 'string' && !error.message.includes(message))
    error.text = take(error, 'message');
  const name = take(error, error.type === undefined ? 'name' : 'type');
  return merged({ type: name ?? type ?? 'Error', message: error.message ?? message }, error);
}
