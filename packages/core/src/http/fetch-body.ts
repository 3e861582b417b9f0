// Follows a Response's body to its end without changing how a server sends it.
import { statSync } from 'node:fs';
import { clearTimeout, setTimeout } from 'node:timers';
import type { Chunk } from '../graphql/response.js';
import { attempt } from '../runtime/faults.js';

/** A body that is there in full. `content` is left out if it is not at hand. */
export interface WholeBody {
  bytes: number;
  content?: Chunk | undefined;
}

const USED = 'the handler gave a Response whose body is already used';

interface Bun {
  inspect(value: unknown): string;
  peek<T>(promise: Promise<T>): T;
}

/**
 * Servers work out the length of such a body, and Bun its type too, but not once it is wrapped in a
 * stream. The standard has no way to tell it from a stream, so this looks where each implementation
 * keeps it. What it does not find is treated as a stream. It throws for a body that
 * cannot be sent: a file that is missing, or one that has been read.
 */
export function wholeBody(response: Response): WholeBody | undefined {
  // @hono/node-server's own Response loses its fast path as soon as `body` is read.
  const cached = (slot(response, 'cache') as unknown[] | undefined)?.[1];
  if (cached instanceof Blob) return { bytes: cached.size };
  if (isChunk(cached)) return whole(cached);
  if (response.bodyUsed) throw new TypeError(USED);
  // Node up to 22, and Deno, which also forgets the length once `body` is read.
  const state = slot(response, 'state') ?? slot(response, 'response');
  const source = (state as { body?: { source?: unknown } } | undefined)?.body?.source;
  if (isChunk(source)) return whole(source);

  if (!response.body) return { bytes: 0 };
  if (response.body.locked) throw new TypeError(USED);
  const { Bun: bun } = globalThis as { Bun?: Bun };
  return bun && wholeOnBun(bun, response);
}

function slot(object: object, name: string): unknown {
  const key = Object.getOwnPropertySymbols(object).find((each) => each.description === name);
  return key && Reflect.get(object, key);
}

function isChunk(value: unknown): value is Chunk {
  return typeof value === 'string' || value instanceof Uint8Array;
}

function whole(content: Chunk): WholeBody {
  return { bytes: Buffer.byteLength(content), content };
}

/** Bun's `clone` turns a stream that was made from text or a file back into it. No file is read. */
function wholeOnBun(bun: Bun, response: Response): WholeBody | undefined {
  const copy = response.clone();
  if (bun.inspect(copy).includes('ReadableStream {')) return void copy.body?.cancel().catch(ignore);
  const blob: Blob & { name?: string } = bun.peek(copy.blob());
  if (blob.name && blob.size === 0) statSync(blob.name);
  // The message of a 5xx is read from its JSON.
  const isJson = !blob.name && response.headers.get('content-type')?.includes('json');
  const content = isJson ? bun.peek(blob.bytes()) : undefined;
  return { bytes: blob.size, content: isChunk(content) ? content : undefined };
}

export interface BodyListener {
  run<T>(work: () => T): T;
  piece(chunk: unknown): void;
  ended(how: 'complete' | 'cancelled' | 'dropped'): void;
  failed(error: unknown): void;
}

/** Milliseconds until a body counts as dropped, if it is never read or if reading stops. */
const NEVER_READ = 2000;
const STALLED = 300_000;

/**
 * Node frees a fetched response's connection once nothing can read it any more, but not if its body
 * is locked. So a source is cancelled when the stream that took its place is collected.
 */
const abandoned = new FinalizationRegistry<FollowedBody>((body) => body.abandon());

type Read = ReturnType<ReadableStreamDefaultReader<unknown>['read']>;

/** Feeds a stream with what `source` gives, no sooner than it is asked to. It does not keep that stream. */
export class FollowedBody {
  /** Whether it may be text or bytes that `wholeBody` could not see, as from Node 24 on. */
  readonly mayBeWhole: boolean;

  private reader!: ReadableStreamDefaultReader<unknown>;
  private controller: WeakRef<ReadableStreamDefaultController> | undefined;
  private readonly ahead: Read[] = [];
  private state: 'unread' | 'reading' | 'read' | 'idle' = 'unread';
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly source: ReadableStream,
    private listener: BodyListener | undefined,
  ) {
    this.mayBeWhole = !('Deno' in globalThis || 'Bun' in globalThis) && isByteStream(source);
  }

  /** Returns what `wrap` makes of the new stream. If that is nothing, the source stays untouched. */
  follow<Wrapped>(wrap: (stream: ReadableStream) => Wrapped | undefined): Wrapped | undefined {
    const stream = this.newStream();
    const wrapped = wrap(stream);
    if (!wrapped) return undefined;
    this.begin();
    abandoned.register(stream, this, this);
    return wrapped;
  }

  /** Stops telling the listener. The stream goes on working. */
  release(): void {
    this.listener = undefined;
    clearTimeout(this.timer);
  }

  abandon(): void {
    this.reader.cancel().catch(ignore);
    this.tell((listener) => listener.ended('dropped'));
  }

  private newStream(): ReadableStream {
    return new ReadableStream(
      {
        start: (controller) => void (this.controller = new WeakRef(controller)),
        pull: (controller) => this.pull(controller),
        cancel: (reason) => this.cancel(reason),
      },
      { highWaterMark: 0 },
    );
  }

  private begin(): void {
    this.reader = this.source.getReader();
    // A source can fail while nobody is reading.
    this.reader.closed.catch((error: unknown) => {
      this.tell((listener) => listener.failed(error));
      this.controller?.deref()?.error(error);
    });
    this.timer = setTimeout(() => this.check(), NEVER_READ).unref();
    if (this.mayBeWhole) this.readAhead().catch(ignore);
  }

  private async readAhead(): Promise<void> {
    this.ahead.push(this.reader.read(), this.reader.read());
    const [first, second] = await Promise.all(this.ahead);
    if (!second?.done || this.state !== 'unread') return;
    abandoned.unregister(this);
    if (!first?.done) this.listener?.piece(first?.value);
    this.listener?.ended('complete');
  }

  private async pull(controller: ReadableStreamDefaultController): Promise<void> {
    this.state = 'reading';
    const { done, value } = await (this.ahead.shift() ?? this.inScope(() => this.reader.read()));
    this.state = 'read';
    // The line comes first: whoever reads the end may be about to freeze the process.
    this.tell((listener) => (done ? listener.ended('complete') : listener.piece(value)));
    if (!done) return controller.enqueue(value);
    abandoned.unregister(this);
    controller.close();
  }

  private cancel(reason: unknown): Promise<void> {
    const cancelled = this.inScope(() => this.reader.cancel(reason));
    this.tell((listener) => listener.ended('cancelled'));
    return cancelled;
  }

  /** A server reads in its own scope, and the application's `pull` may log. */
  private inScope<T>(work: () => T): T {
    return this.listener ? this.listener.run(work) : work();
  }

  /** A fault of the logger's must not break the stream. */
  private tell(news: (listener: BodyListener) => void): void {
    const { listener } = this;
    if (listener) attempt("following a response's body", () => news(listener));
  }

  private check(): void {
    if (this.state === 'unread' || this.state === 'idle')
      return this.tell((listener) => listener.ended('dropped'));
    if (this.state === 'read') this.state = 'idle';
    this.timer = setTimeout(() => this.check(), STALLED).unref();
  }
}

function isByteStream(stream: ReadableStream): boolean {
  try {
    stream.getReader({ mode: 'byob' }).releaseLock();
    return true;
  } catch {
    return false;
  }
}

function ignore(): void {}
