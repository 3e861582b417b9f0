import { attempt, isThenable } from '../runtime/faults.js';

type User = Partial<
  Record<'id' | 'sub' | 'userId' | 'user_id' | '_id' | 'uid' | 'user' | 'payload', unknown>
>;

/** Only the id: the rest of a user's record is not for the log. Sessions and tokens wrap the user. */
export function userIdOf(user: unknown, depth = 2): unknown {
  if (typeof user === 'string' || typeof user === 'number' || typeof user === 'bigint') return user;
  if (typeof user !== 'object' || user === null) return undefined;
  const given = user as User;
  if ('toHexString' in given) return user;
  // A session's own id may be what signs its user in.
  const ofSession =
    'expiresAt' in given || 'expires' in given ? (given.userId ?? given.user_id) : undefined;
  const id =
    ofSession ?? given.id ?? given.sub ?? given.userId ?? given.user_id ?? given._id ?? given.uid;
  if (id !== undefined && id !== null) return id;
  const inner = depth > 0 ? (given.user ?? given.payload) : undefined;
  return typeof inner === 'object' ? userIdOf(inner, depth - 1) : undefined;
}

/** Calls the `user` option. A throw is passed on, but a promise is only reported. */
export function askUser(option: (...args: unknown[]) => unknown, ...args: unknown[]): unknown {
  const user = option(...args);
  return isThenable(user) ? attempt('the user option', () => user) : user;
}

type Holder = Record<string, unknown> | null | undefined;

/** Reads a path such as `session.userId` from a request or a socket, or from Node's request beneath it. */
export function userAt(path: string): (holder: unknown) => unknown {
  const keys = path.split('.');
  const follow = (start: unknown): unknown =>
    keys.reduce((value, key) => (value as Holder)?.[key], start);
  return (holder) => follow(holder) ?? follow((holder as Holder)?.req ?? (holder as Holder)?.raw);
}

/**
 * Some libraries make the session when it is first read, and then send its cookie. So a getter is
 * left alone until the response's headers have gone out.
 */
export function userInSession(context: unknown, answered: boolean): unknown {
  const session = (
    answered
      ? (context as Holder)?.session
      : Object.getOwnPropertyDescriptor(context ?? {}, 'session')?.value
  ) as Holder;
  return session?.userId ?? session?.user_id ?? session?.user;
}
