import type { IncomingMessage } from 'node:http';
import { arrivalScope } from '../context/scope.js';
import { credentialsIn } from '../http/credentials.js';
import { parseQuery } from '../http/params.js';
import { recordedRequest } from '../http/recorder.js';
import type { RawFields } from '../model/event.js';
import { type Level, RANK } from '../model/level.js';
import { randomUUID } from '../model/node-modules.js';
import { emit } from '../pipeline/emit.js';
import { newSource } from '../pipeline/source.js';
import { type UnitOptions, shapeFields } from '../unit/options.js';
import { WorkUnit } from '../unit/unit.js';
import { askUser } from '../unit/user.js';
import type { End, Input, Verdict, Work } from '../unit/work.js';
import { asError } from '../model/kinds.js';
import type { Rules } from '../secrets/rules.js';
import { FILTERED } from '../model/text.js';
import { mayBeToken } from '../secrets/tokens.js';
import type { CheckedMessageOptions } from './options.js';

/** On the socket itself, so that every logger finds the same connection. */
const CONNECTION = Symbol.for('canonlog.connection.2');

const source = newSource();
const FIELDS: ReadonlySet<string> = new Set(['aborted', 'duration_ms', 'messages', 'error']);

/** What is read from a socket, where it exists. All but `user` are Socket.IO's. */
interface Socket {
  [CONNECTION]?: Connection;
  id?: unknown;
  nsp?: { name?: unknown };
  request?: unknown;
  handshake?: { auth?: unknown };
  data?: { user?: unknown };
  user?: unknown;
}

class ConnectionWork implements Work {
  readonly kind = undefined;
  readonly reserved = FIELDS;
  readonly context = undefined;
  readonly options: Omit<UnitOptions, 'level'> & { level: Level | 'none' };
  readonly ids: RawFields;
  /** Weak, so that a listener which waits for ever on a closed socket can be collected. */
  readonly socket: WeakRef<Socket>;
  messages = 0;
  /** What refused or broke the connection. */
  error: unknown;

  protected opened = false;
  protected closedWith: RawFields | undefined;

  constructor(
    socket: Socket,
    readonly request: unknown,
    private readonly given: CheckedMessageOptions,
  ) {
    const { id, nsp } = socket;
    const { level, connections, omit, rename } = given;
    const own = connections ?? (typeof level === 'string' ? level : 'info');
    this.options = { level: own, ...(omit && { omit }), ...(rename && { rename }) };
    this.socket = new WeakRef(socket);
    this.ids = {
      connection_id: nsp && typeof id === 'string' ? id : randomUUID(),
      ...(nsp && nsp.name !== '/' && { namespace: nsp.name }),
    };
  }

  user(): unknown {
    const socket = this.socket.deref();
    const { user = true } = this.given;
    if (!socket || !user) return undefined;
    if (user !== true) return askUser(user, socket, this.request);
    return socket.data?.user ?? socket.user ?? (this.request as Socket | undefined)?.user;
  }

  input(rules: Rules): Input {
    return {
      name: this.opened ? 'connection closed' : 'connection refused',
      sources: () => {
        const { url = '', headers = {} } = (this.request ?? {}) as Partial<IncomingMessage>;
        const auth = this.socket.deref()?.handshake?.auth;
        return {
          data: [url, parseQuery(url), headers, auth],
          secrets: credentialsIn(headers, rules),
        };
      },
    };
  }

  verdict({ duration, stopped: aborted }: End): Verdict {
    const { error, opened, messages } = this;
    const failed = !opened || !!error;
    return {
      outcome: { duration, aborted, error, failed },
      level: failed && this.given.connections !== 'none' ? 'warning' : undefined,
      fields: { ...(opened ? { messages } : this.client()), ...this.closedWith },
    };
  }

  protected client(): Record<string, unknown> {
    const { url, headers, socket } = (this.request ?? {}) as Partial<IncomingMessage>;
    // Only a framework knows which segments are secret, and then the path is on its request's line.
    const path = recordedRequest(this.request as IncomingMessage)
      ? undefined
      : url?.split('?', 1)[0];
    return {
      path: path?.replace(/[^/]{12,}/g, (segment) => (mayBeToken(segment) ? FILTERED : segment)),
      ip: socket?.remoteAddress,
      user_agent: headers?.['user-agent'],
    };
  }
}

/** What the messages of one socket share, and the lines for its opening and its end. */
export class Connection extends ConnectionWork {
  readonly unit: WorkUnit;

  constructor(socket: Socket, request: unknown, given: CheckedMessageOptions) {
    super(socket, request, given);
    this.unit = new WorkUnit(this, this, arrivalScope(), source);
  }

  /** The connection of a socket, made when it is first asked for. */
  static of(client: object, options: CheckedMessageOptions, request?: unknown): Connection {
    const socket = client as Socket;
    if (socket[CONNECTION]) return socket[CONNECTION];
    const value = new Connection(socket, request ?? socket.request, options);
    Object.defineProperty(socket, CONNECTION, { value });
    return value;
  }

  /** Runs `work` in the connection's scope, where `log.metadata` holds for all later messages. */
  run<T>(work: () => T): T {
    return this.unit.run(work);
  }

  /** Logs that the client has been accepted, once. */
  open(): void {
    const { options, unit } = this;
    if (this.opened || unit.ended) return;
    this.opened = true;
    unit.open();
    unit.noteUser();
    const { level } = options;
    if (level === 'none') return;
    const line = (): unknown[] => ['connection opened', shapeFields(this.client(), options)];
    this.run(() => emit(source, RANK[level], line));
  }

  /** Writes the last line. For a connection that was never opened, that says it was refused. */
  close(details: RawFields, error?: unknown): void {
    if (error) this.error = asError(error);
    this.closedWith = details;
    this.unit.end();
  }

  /** Closes after `listeners` have run, so that they can add to the last line. */
  closeAfter<T>(details: RawFields, listeners: () => T): T {
    try {
      return this.run(listeners);
    } finally {
      this.close(details);
    }
  }
}
