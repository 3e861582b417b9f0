// The parent's side of `forward()` between processes: a socket in a folder that only this user can
// enter. Node's own channel would not do, as it can be neither written nor read at exit.
import { mkdtempSync, readSync, rmSync } from 'node:fs';
import type { Server, Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { setTimeout } from 'node:timers';
import { isMainThread } from 'node:worker_threads';
import { shared } from '../model/shared.js';
import { LARGE_WRITE, errorCode } from '../output/device.js';
import { type LineSource, lineSources } from '../output/ending.js';
import { ADDRESS_VARIABLE, descriptorOf, inherited } from './parent.js';
import { guardSignals } from '../output/signals.js';
import { tryWrite } from '../output/stdio.js';
import { report, reportLimited } from '../runtime/faults.js';
import { eventReader } from './events.js';

/** macOS has room for 104 bytes. Some versions of Node cut a longer path silently. */
const LONGEST_ADDRESS = 103;

/** Enough to empty a socket. The limit is for a child that never stops writing. */
const MOST_READS = 16;

const FINISH = Buffer.from('\n');

const state = shared('children', () => ({ receiver: undefined as Receiver | undefined }));

/** Applies the setting `receive` around `apply`. If either throws, nothing has changed. */
export function withReceiving<T>(wanted: boolean | undefined, apply: () => T): T {
  const opened = wanted && !state.receiver ? new Receiver() : undefined;
  try {
    const result = apply();
    if (wanted === false) state.receiver?.close();
    state.receiver = wanted === false ? undefined : (state.receiver ?? opened);
    return result;
  } catch (error) {
    opened?.close();
    throw error;
  }
}

function listen(): { server: Server; address: string } {
  let folder: string | undefined;
  try {
    if (process.platform === 'win32') throw new Error('it is not supported on Windows');
    if (!isMainThread) throw new Error('only the main thread can receive');
    folder = mkdtempSync(resolve(tmpdir(), 'canonlog-'));
    const address = join(folder, 'socket');
    if (Buffer.byteLength(address) > LONGEST_ADDRESS) {
      throw new Error(`${address} is too long for a socket; set TMPDIR to a shorter path`);
    }
    // `exclusive` keeps a cluster worker from asking its primary to listen for it.
    const { createServer } = process.getBuiltinModule('node:net');
    const server = createServer()
      .on('error', (error) => reportLimited('receive socket', 'cannot accept a child', error))
      .listen({ path: address, exclusive: true });
    if (!server.listening) throw new Error(`cannot listen on ${address}`);
    return { server: server.unref(), address };
  } catch (error) {
    if (folder) rmSync(folder, { recursive: true, force: true });
    const message = `canonlog: configure().receive cannot be used: ${(error as Error).message}`;
    throw new Error(message, { cause: error });
  }
}

class Receiver implements LineSource {
  /** A child can send at any moment. */
  readonly idle = false;

  private readonly server: Server;
  private readonly address: string;
  private readonly children = new Map<Socket, (bytes: Buffer) => void>();
  private readonly buffer = Buffer.allocUnsafeSlow(LARGE_WRITE);
  private closed = false;

  constructor() {
    ({ server: this.server, address: this.address } = listen());
    this.server.on('connection', (socket) => this.accept(socket));
    process.env[ADDRESS_VARIABLE] = this.address;
    lineSources.add(this);
    guardSignals();
  }

  collect(): void {
    for (const [socket, read] of this.children) {
      if (this.readNow(socket, read) === 'ended') this.forget(socket);
    }
  }

  /** Takes no new children, and asks the others to send what they have and hang up. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    if (inherited.address === undefined) delete process.env[ADDRESS_VARIABLE];
    else process.env[ADDRESS_VARIABLE] = inherited.address;
    try {
      rmSync(dirname(this.address), { recursive: true, force: true });
    } catch (error) {
      reportLimited('receive folder', `cannot remove ${dirname(this.address)}`, error);
    }
    for (const socket of this.children.keys()) askToFinish(socket);
    // A child that has only just connected is accepted in the next turn.
    setTimeout(() => this.server.close(() => lineSources.delete(this)), 100).unref();
  }

  hurry(): boolean {
    this.close();
    this.collect();
    return this.children.size > 0;
  }

  abandon(): void {
    const { size } = this.children;
    if (size > 0) report(`${size} child processes had not finished forwarding; lines may be lost`);
  }

  private accept(socket: Socket): void {
    const read = eventReader('process');
    this.children.set(socket, read);
    // An error only says that the child is gone, and comes after all that it sent.
    socket.on('error', () => {}).on('close', () => this.forget(socket));
    socket.on('data', read).unref();
    if (this.closed) askToFinish(socket);
  }

  private forget(socket: Socket): void {
    this.children.delete(socket);
    socket.destroy();
  }

  private readNow(socket: Socket, read: (bytes: Buffer) => void): 'open' | 'ended' {
    try {
      for (let reads = 0; reads < MOST_READS; reads++) {
        const fd = descriptorOf(socket);
        const length = fd === undefined ? 0 : readSync(fd, this.buffer);
        if (length === 0) return 'ended';
        read(this.buffer.subarray(0, length));
      }
      return 'open';
    } catch (error) {
      return errorCode(error) === 'EAGAIN' ? 'open' : 'ended';
    }
  }
}

/** Not `socket.write`, whose failure would make Node throw away what the child has sent. */
function askToFinish(socket: Socket): void {
  const fd = descriptorOf(socket);
  try {
    if (fd !== undefined) tryWrite(fd, FINISH, 0, 1);
  } catch {
    // The child has gone already.
  }
}
