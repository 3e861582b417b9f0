import { randomUUID } from 'node:crypto';
import { EMPTY_LAYER, type Layer, extendLayer } from '../context/layer.js';
import { type Scope, childScope, currentScope, runIn } from '../context/scope.js';
import type { Unit } from '../context/unit.js';
import { userIdOf } from '../http/identity.js';
import { attempt } from '../runtime/faults.js';
import type { CheckedMessageOptions } from './options.js';

/** On the socket itself, so that every logger and every copy of core finds the same connection. */
const CONNECTION = Symbol.for('canonlog.connection');

/** What is read from a socket, where it exists. All but `user` are Socket.IO's. */
interface Socket {
  [CONNECTION]?: Connection;
  id?: unknown;
  nsp?: { name?: unknown };
  request?: unknown;
  data?: { user?: unknown };
  user?: unknown;
}

/** What the messages of one socket share. It has no line of its own. */
export class Connection implements Unit {
  totals: Unit['totals'];
  readonly held = undefined;
  readonly ended = false;
  readonly scope: Scope;
  /** Weak, so that a listener which waits for ever on a closed socket can be collected. */
  readonly socket: WeakRef<Socket>;

  private readonly fixed: object;
  private ids: Layer | undefined;
  private userId: unknown;
  private askingUser = false;

  constructor(
    socket: Socket,
    readonly request: unknown,
    readonly options: CheckedMessageOptions,
  ) {
    const { id, nsp } = socket;
    this.socket = new WeakRef(socket);
    this.fixed = {
      connection_id: nsp && typeof id === 'string' ? id : randomUUID(),
      namespace: nsp?.name === '/' ? undefined : nsp?.name,
    };
    // A scope that the server was started in is passed on, but not that of a passing request.
    const ambient = currentScope();
    this.scope = childScope(ambient?.unit ? undefined : ambient);
    this.scope.capture = ambient?.capture;
    this.scope.unit = this;
  }

  /** Runs `work` in the connection's scope, where `log.metadata` holds for all later messages. */
  run<T>(work: () => T): T {
    return currentScope()?.unit === this ? work() : runIn(this.scope, work);
  }

  identity(): Layer {
    const userId = this.findUser();
    if (!this.ids || userId !== this.userId) {
      this.userId = userId;
      this.ids = extendLayer(EMPTY_LAYER, { ...this.fixed, user_id: userId });
    }
    return this.ids;
  }

  fail(): boolean {
    return false;
  }

  abort(): void {}

  private findUser(): unknown {
    const { request } = this;
    const socket = this.socket.deref();
    const { user = true } = this.options;
    if (user === false) return undefined;
    if (this.askingUser || !socket) return this.userId;
    this.askingUser = true;
    // Until the client has signed in, `socket.session.user` is expected to throw.
    const found = attempt(undefined, () =>
      user === true
        ? (socket.data?.user ?? socket.user ?? (request as Socket | undefined)?.user)
        : user(socket, request),
    );
    const id = attempt(undefined, () => userIdOf(found));
    this.askingUser = false;
    return id;
  }
}

/** The connection of a socket, made when it is first asked for. */
export function connectionOf(
  socket: object,
  options: CheckedMessageOptions,
  request: unknown = (socket as Socket).request,
): Connection {
  if (!(socket as Socket)[CONNECTION]) {
    Object.defineProperty(socket, CONNECTION, { value: new Connection(socket, request, options) });
  }
  return (socket as Socket)[CONNECTION] as Connection;
}
