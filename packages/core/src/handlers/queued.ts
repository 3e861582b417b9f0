import type {
  BuiltInHandler,
  Filter,
  Format,
  HandlerHost,
  HandlerOptions,
} from '../model/contracts.js';
import type { LogEvent } from '../model/event.js';
import { RANK } from '../model/level.js';
import { callback, listOf, oneOf, threshold } from '../model/options.js';
import type { Line } from '../output/backlog.js';
import type { Device } from '../output/device.js';
import { WriteQueue, type Reporter } from '../output/queue.js';
import { type Policy, QUEUE_OPTIONS, type QueueOptions, completePolicy } from '../output/policy.js';
import { report, reportLimited } from '../runtime/faults.js';

/** The options of every handler that writes through a queue. */
export interface OutputOptions extends HandlerOptions, QueueOptions {}

export const HANDLER_OPTIONS = {
  level: threshold,
  filters: listOf(callback<Filter>()),
  otherwise: oneOf('log', 'stop'),
  format: callback<Format>(),
};

export const OUTPUT_OPTIONS = { ...HANDLER_OPTIONS, ...QUEUE_OPTIONS };

export interface Destination {
  /** The name of the function that users call, such as `file`. */
  type: string;
  target?: string;
  terminal?: boolean;
  /** Called by `configure`, to which it may throw. */
  open(host: HandlerHost): Device;
  /** For a destination that takes records of its own instead of lines of text. */
  encode?(event: LogEvent, line: string): Line;
  /** Whether the line that is being logged comes from the destination itself. */
  ignores?(): boolean;
}

/** A handler that joins a device to the queue and the overload policy. */
export function queuedHandler(
  destination: Destination,
  options: HandlerOptions & Partial<Policy>,
): BuiltInHandler {
  const { type, target, terminal = false } = destination;
  const { level, filters, otherwise, format } = options;
  const policy = completePolicy(options, `${type}()`);
  const encode = destination.encode?.bind(destination) ?? ((_event, line) => line);
  // Nothing but `open` is called before `open`.
  let queue: WriteQueue;

  function reporter(host: HandlerHost): Reporter {
    const who = `handler ${host.name} (${target ?? type})`;
    return {
      line: (message, fields) => encode(...host.notice(message, fields)),
      // An output that keeps failing and recovering must not flood stderr.
      report: (message, topic) => reportLimited(`${who} ${topic}`, `${who}: ${message}`),
      reportLoss: (dropped) => report(`${who}: ${dropped} lines could not be written`, { dropped }),
    };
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
      open: (host) => void (queue = new WriteQueue(destination.open(host), policy, reporter(host))),
      stats: () => queue.stats(),
      busy: () => queue.busy,
    },
  };
}
