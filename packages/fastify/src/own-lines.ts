// With `log` as its `loggerInstance`, Fastify would tell of each request again, in up to three lines,
// and some quote the URL. They are known by their text, since no switch for them works in every version.
import { recordedRequest } from '@canonlog/core';
import { Hooks } from '@canonlog/core/internal';
import type { FastifyError, FastifyInstance, FastifyReply } from 'fastify';

type Method = (...args: unknown[]) => void;

/** Each message with its fields, so that a line of the application's with the same text stays. */
const REPLACED = new Map<unknown, string>([
  ['incoming request', 'req'],
  ['request completed', 'res,responseTime'],
  ['stream closed prematurely', 'res'],
  ['response terminated with an error with headers already sent', 'err'],
  ['request aborted - refusing to accept new requests as server is closing', 'res'],
]);
const ERROR_FIELDS = /^(?:req,res,err|res,err|res,err,responseTime)$/;
const NOT_FOUND = /^Route [A-Z-]+:\S* not found$/;
const SENT_TWICE = 'Reply was already sent';

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;
const QUIET = Symbol.for('canonlog.fastify.quiet');

/** Fastify makes each `request.log` with `child`, from a logger of its own that is a child of `log`. */
export function quietOwnLines({ log }: FastifyInstance): void {
  if (!('resetMetadata' in log) || QUIET in log) return;
  Object.assign(log, { [QUIET]: true });
  new Hooks().wrap(log, 'child', (child, self, [bindings, options]) => {
    // These are a route's `logLevel`, and its `logSerializers`, for which `child` gives a notice.
    const { level: logLevel, ...others } = (options ?? {}) as { level?: 'info' };
    const logger = child.call(self, bindings, others) as Record<string, Method>;
    for (const level of ['info', 'warn', 'error']) logger[level] = quiet(logger[level] as Method);
    const least = logLevel ? LEVELS.indexOf(logLevel) : 0;
    for (let rank = 0; rank < least; rank++) logger[LEVELS[rank] as string] = nothing;
    return logger;
  });
}

function nothing(): void {}

function quiet(write: Method): Method {
  return (...args) => {
    let kept = args;
    try {
      kept = rewrite(args);
    } catch {
      // Only the application's own values can be unreadable, and the logger copes with them.
    }
    if (kept.length > 0) write(...kept);
  };
}

/** The arguments to log in place of these: none, if the request's line says it all. */
function rewrite(args: unknown[]): unknown[] {
  const [first, message] = args;
  if (typeof first === 'string') {
    if (NOT_FOUND.test(first)) return [];
    return first.startsWith(SENT_TWICE) ? [`${SENT_TWICE}; is a "return reply" missing?`] : args;
  }
  if (typeof first !== 'object' || first === null) return args;
  const fields = Object.keys(first).join();
  if (REPLACED.get(message) === fields) return [];
  const { err: error, res: reply } = first as { err?: FastifyError; res: FastifyReply };
  if (fields === 'err' && error?.code === 'FST_ERR_REP_ALREADY_SENT') return rewrite([SENT_TWICE]);
  if (!ERROR_FIELDS.test(fields)) return args;
  // The line lacks an error from an error handler or an `onResponse` hook.
  return recordedRequest(reply.request.raw)?.carries(error) ? [] : [{ error }, message];
}
