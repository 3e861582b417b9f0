import type { IncomingMessage } from 'node:http';
import type { Level } from '../model/level.js';
import * as read from '../model/options.js';
import {
  type Callback,
  INPUT_OPTIONS,
  UNIT_FIELDS,
  levelOrNone,
  unitOptions,
} from '../unit/options.js';
import type { TaskOptions } from '../unit/task.js';

type MessageLevel = Level | 'none' | 'off';

/** `request` is the HTTP request that opened the connection. */
type Ask<Socket, Answer> = (socket: Socket, request: IncomingMessage) => Answer;

export interface MessageOptions<Socket = unknown> extends Omit<TaskOptions, 'inherit'> {
  /** The level of the lines for a connection's opening and closing. The default is that of messages. */
  connections?: MessageLevel | undefined;
  /** Levels by event name. A message that fails is logged whatever its level. */
  events?: Readonly<Record<string, MessageLevel | undefined>> | undefined;
  /** Finds the event's name in a `ws` message, which it gets parsed if it is JSON. */
  name?: ((message: unknown) => string | undefined) | undefined;
  /** `false` for none, `'keys'` or `'failed'` as for a request, the only keys to show, or a function. */
  params?:
    | boolean
    | 'keys'
    | 'failed'
    | readonly string[]
    | ((name: string, ...args: never[]) => unknown)
    | undefined;
  /** Finds the user's id, or an object with `id` or `sub`. It is asked again for each line. */
  user?: boolean | string | Ask<Socket, unknown> | undefined;
  /** Fields for the lines of each message. A function is asked as the message arrives. */
  metadata?: Ask<Socket, object | undefined> | Readonly<Record<string, unknown>> | undefined;
}

export const readMessageOptions = read.options({
  events: (value, path) => new Map(Object.entries(read.recordOf(levelOrNone)(value, path))),
  connections: levelOrNone,
  name: read.callback<Callback>(),
  ...INPUT_OPTIONS,
  ...unitOptions(new Set([...UNIT_FIELDS, 'params', 'task', 'task_id', 'connection_id'])),
} satisfies Record<keyof MessageOptions, read.Reader<unknown>>);

export type CheckedMessageOptions = ReturnType<typeof readMessageOptions>;
