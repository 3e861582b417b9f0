// Puts the events that `forward()` sent into this thread's pipeline.
import { StringDecoder } from 'node:string_decoder';
import type { Config } from '../config/resolve.js';
import { activeConfig } from '../config/store.js';
import { runIn } from '../context/scope.js';
import { type Fields, type LogEvent, withoutKeysOf } from '../model/event.js';
import { isLevel } from '../model/level.js';
import { isRecord } from '../model/options.js';
import { isTime } from '../pipeline/chain.js';
import { dispatch } from '../pipeline/dispatch.js';
import { attempt, reportLimited } from '../runtime/faults.js';
import { snapshotFields } from '../values/snapshot.js';

type Origin = NonNullable<LogEvent['origin']>;

/** A thousand times the default line. A sender that never ends its line must not fill our memory. */
const LONGEST_EVENT = 16_000_000;

/** Returns a function that takes one sender's bytes, in pieces of any size. */
export function eventReader(origin: Origin): (bytes: Buffer) => void {
  const decoder = new StringDecoder('utf8');
  let unended = '';
  return (bytes) => {
    const lines = decoder.write(bytes).split('\n');
    lines[0] = unended.length < LONGEST_EVENT ? unended + lines[0] : unended;
    unended = lines.pop() as string;
    // These events must not get the scope of whoever made us read, as by calling `flush`.
    runIn(undefined, () => lines.forEach((line) => receive(line, origin)));
  };
}

function receive(line: string, origin: Origin): void {
  const config = activeConfig();
  // The parser's error is not reported, because it quotes text that is not yet scrubbed.
  const sent = attempt(undefined, (): unknown => JSON.parse(line));
  const event = adopt(sent, origin, config);
  if (event) dispatch(event, undefined, config);
  else reportLimited('receive', `a ${origin} forwarded a line that is not an event; it is lost`);
}

/** The sender has scrubbed by its own rules; ours apply too. */
function adopt(sent: unknown, origin: Origin, config: Config): LogEvent | undefined {
  if (!isRecord(sent) || !isRecord(sent.fields) || !isRecord(sent.metadata)) return undefined;
  const { level, time, message, kind, color } = sent as Partial<LogEvent>;
  if (!isLevel(level) || !isTime(time)) return undefined;

  const { rules } = config;
  const fields = snapshotFields(sent.fields, rules);
  const metadata = { ...commonMetadata(config), ...snapshotFields(sent.metadata, rules) };
  return {
    level,
    time,
    message: typeof message === 'string' ? rules.text(message, rules.limits.message) : undefined,
    fields,
    metadata: withoutKeysOf(fields, metadata),
    origin,
    ...((kind === 'request' || kind === 'task') && { kind }),
    ...(typeof color === 'string' && { color }),
  };
}

/** Our global metadata, without what would pass the event off as our own. */
function commonMetadata(config: Config): Fields {
  const { pid: _pid, thread: _thread, ...common } = config.metadata.safe;
  return common;
}
