import type {
  BuiltInHandler,
  Filter,
  Format,
  HandlerHost,
  HandlerOptions,
} from '../model/contracts.js';
import type { LogEvent } from '../model/event.js';
import { RANK } from '../model/level.js';
import { type Reader, callback, listOf, oneOf, options, threshold } from '../model/options.js';
import type { Line } from '../output/backlog.js';
import type { Device } from '../output/device.js';
import { WriteQueue, type Reporter } from '../output/queue.js';
import { QUEUE_OPTIONS, type QueueOptions, completePolicy } from '../output/policy.js';
import { report, reportLimited } from '../runtime/faults.js';

/** The options of every handler that writes through a queue. */
export interface OutputOptions extends HandlerOptions, QueueOptions {}

export const HANDLER_OPTIONS = {
  level: threshold,
  filters: listOf(callback<Filter>()),
  otherwise: oneOf('log', 'stop'),
  format: callback<Format>(),
};

const OUTPUT_OPTIONS = { ...HANDLER_OPTIONS, ...QUEUE_OPTIONS };

type Readers = Record<string, Reader<unknown>>;
type Checked<Own extends Readers> = ReturnType<ReturnType<typeof options<Own>>>;

interface Destination {
  target?: string;
  terminal?: boolean;
  /** Called by `configure`, to which it may throw. */
  open(host: HandlerHost): Device;
  /** For a destination that takes records of its own instead of lines of text. */
  encode?(event: LogEvent, line: string): Line;
  /** Whether the line that is being logged comes from the destination itself. */
  ignores?(): boolean;
}

/**
 * A handler that joins a device to the queue and the overload policy. `type` is the function that
 * users call, such as `file`. `given` may have the options of every output, and those in `own`.
 */
export function queuedHandler<Own extends Readers>(
  type: string,
  given: unknown,
  own: Own,
  describe: (options: Checked<Own> & Checked<typeof OUTPUT_OPTIONS>) => Destination,
): BuiltInHandler {
  const readOptions = options({ ...OUTPUT_OPTIONS, ...own });
  const checked = readOptions(given, `${type}()`) as Parameters<typeof describe>[0];
  const destination = describe(checked);
  const { target, terminal = false } = destination;
  const { level, filters, otherwise, format } = checked;
  const policy = completePolicy(checked, `${type}()`);
  const encode = destination.encode?.bind(destination) ?? ((_event, line) => line);
  // Nothing but `open` is called before `open`.
  let queue: WriteQueue;

  function open(host: HandlerHost): void {
    const who = `handler ${host.name} (${target ?? type})`;
    const line: Reporter['line'] = (message, fields) => encode(...host.notice(message, fields));
    queue = new WriteQueue(destination.open(host), policy, queueReporter(who, line));
  }

  return {
    level,
    filters,
    otherwise,
    format,
    log(event, line) {
      if (destination.ignores?.()) return;
      const record = typeof line === 'string' ? encode(event, line) : line;
      queue.push(record, RANK[event.level] >= RANK.error);
    },
    flush: ({ fsync }) => queue.flush(fsync),
    close: () => queue.close(),
    builtIn: {
      type,
      ...(target !== undefined && { target }),
      text: !destination.encode,
      terminal,
      open,
      stats: () => queue.stats(),
      busy: () => queue.busy,
    },
  };
}

/** Reports a queue's trouble on stderr, under the name `who`. */
export function queueReporter(who: string, line: Reporter['line']): Reporter {
  return {
    line,
    // An output that keeps failing and recovering must not flood stderr.
    report: (message, topic) => reportLimited(`${who} ${topic}`, `${who}: ${message}`),
    reportLoss: (dropped) => report(`${who}: ${dropped} lines could not be written`, { dropped }),
  };
}
