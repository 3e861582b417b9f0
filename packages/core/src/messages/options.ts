import type { IncomingMessage } from 'node:http';
import { type Level, parseLevel } from '../model/level.js';
import * as read from '../model/options.js';

type MessageLevel = Level | 'none' | 'off';

/** `request` is the HTTP request that opened the connection. */
type Ask<Socket, Answer> = (socket: Socket, request: IncomingMessage) => Answer;

export interface MessageOptions<Socket = unknown> {
  /** The level of a message that succeeds. The default is `info`. */
  level?: MessageLevel | undefined;
  /** Levels by event name. A message that fails is logged whatever its level. */
  events?: Readonly<Record<string, MessageLevel | undefined>> | undefined;
  /** Finds the event's name in a `ws` message, which it gets parsed if it is JSON. */
  name?: ((message: unknown) => string | undefined) | undefined;
  /** `false` for none, the only keys to show, or a function that supplies them. */
  params?: boolean | readonly string[] | ((name: string, ...args: never[]) => unknown) | undefined;
  /** Finds the user's id, or an object with `id` or `sub`. It is asked again for each line. */
  user?: boolean | Ask<Socket, unknown> | undefined;
  /** Fields for the lines of each message. A function is asked as the message arrives. */
  metadata?: Ask<Socket, object | undefined> | Readonly<Record<string, unknown>> | undefined;
}

type Callback = (...args: unknown[]) => unknown;

function orCallback<T>(reader: read.Reader<T>): read.Reader<T | Callback> {
  return (value, path) => (typeof value === 'function' ? (value as Callback) : reader(value, path));
}

const messageLevel: read.Reader<Level | 'none'> = (value, path) =>
  parseLevel(value) === 'none' ? 'none' : read.level(value, path);

export const readMessageOptions = read.options({
  level: messageLevel,
  events: (value, path) => new Map(Object.entries(read.recordOf(messageLevel)(value, path))),
  name: read.callback<Callback>(),
  params: orCallback((value, path) =>
    typeof value === 'boolean' ? value : read.listOf(read.string)(value, path),
  ),
  user: orCallback(read.boolean),
  metadata: orCallback(read.record),
});

export type CheckedMessageOptions = ReturnType<typeof readMessageOptions>;
