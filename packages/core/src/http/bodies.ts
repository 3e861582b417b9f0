// Keeps as much of a request's two bodies as its line may need. Nothing is read until it is asked for.
import { MOST_PARSED, parseJson } from '../graphql/request.js';
import { BodyEnds, type Chunk } from '../graphql/response.js';
import { isPlain, keysOf } from '../model/kinds.js';
import { TRUNCATED } from '../model/text.js';
import { parseQuery } from './params.js';

/** The request's body as it was sent. The application may change its parsed copy, or leave none. */
export class SentBody {
  private readonly chunks: Chunk[] = [];
  private length = 0;
  private read: { length: number; text: string; data: unknown } | undefined;

  constructor(private readonly contentType: unknown) {}

  add(chunk: Chunk): void {
    if ((this.length += chunk.length) <= MOST_PARSED) this.chunks.push(chunk);
  }

  /** Undefined unless it is JSON or a form, and not too long. */
  get data(): unknown {
    return this.length > MOST_PARSED ? undefined : this.parse().data;
  }

  /** Many GraphQL servers read the body themselves. What is too long is not shown, but its errors still count. */
  asGraphQL(): unknown {
    if (this.length > MOST_PARSED) return TOO_LONG;
    const read = this.parse();
    return (read.data ??= { query: read.text });
  }

  /** MCP servers read the body themselves too. One that is not JSON-RPC is left unparsed. */
  asRpc(): unknown {
    return Buffer.from(this.chunks[0] ?? '').includes('"jsonrpc"') ? this.data : undefined;
  }

  private parse(): { text: string; data: unknown } {
    const { length, chunks, contentType } = this;
    if (this.read?.length === length) return this.read;
    const text = Buffer.concat(chunks.map((chunk) => Buffer.from(chunk))).toString();
    let data: unknown;
    if (/^\s{0,64}[[{]/.test(text)) data = parseJson(text);
    else if (String(contentType).includes('urlencoded')) data = parseQuery(`?${text}`);
    this.read = { length, text, data };
    return this.read;
  }
}

const TOO_LONG = { query: TRUNCATED };

/** Express 4 has an empty object until a parser fills it. */
export function isParsed(body: unknown): boolean {
  return isPlain(body) ? keysOf(body).length > 0 : typeof body === 'string' || Array.isArray(body);
}

/** Most responses are one piece, and never looked at. So the first piece is kept as it is, not copied. */
export class AnswerBody {
  private first: Chunk | undefined;
  /** Null once a second piece has come, and the body is known to be of no use. */
  private kept: BodyEnds | null | undefined;

  /** `asker` is asked once, at the second piece. */
  add(chunk: Chunk, asker: { needsAnswer(): boolean }): void {
    if (this.first === undefined && this.kept === undefined) return void (this.first = chunk);
    if (this.kept === undefined) {
      this.kept = asker.needsAnswer() ? this.ends() : null;
      this.first = undefined;
    }
    this.kept?.add(chunk);
  }

  ends(): BodyEnds {
    const ends = this.kept ?? new BodyEnds();
    if (this.first !== undefined) ends.add(this.first);
    return ends;
  }
}
