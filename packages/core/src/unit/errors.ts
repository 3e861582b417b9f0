import type { Traffic } from '../context/unit.js';
import { asError, isError, read } from '../model/kinds.js';

const MOST_LATER = 4;

/** What a stream or a body parser reports once the client has gone. It explains nothing. */
const ECHO_OF_ABORT = /^(?:ECONNRESET|ECONNABORTED|EPIPE|HPE_\w+|ERR_STREAM_\w+|ERR_HTTP2_\w+)$/;

/** The errors of one piece of work. The first is the line's `error`. */
export class Errors {
  first: unknown;
  /** Frameworks log later errors themselves, but not those of `log.fail`, nor one that it displaced. */
  later: unknown[] = [];
  /** Whether there were more than `later` has. */
  cut = false;
  /** Whether the application has called `log.fail`. */
  declared = false;
  /** Whether the first is no Error. What Express's `next(body)` passes on counts only if the request fails. */
  mayBeAnswer = false;
  /** When the first came, if the client was still there and the application has not got over it. */
  came: 'before the response' | 'midway' | undefined;

  private recovered = false;
  /** Objects are held weakly, because a framework may ask `has` long after the line. */
  private given: unknown[] = [];

  /** `declared` is for `log.fail`, and `traffic` for a request. */
  add(error: unknown, declared: boolean, traffic: Traffic | undefined): void {
    const clientLeft = traffic?.clientLeft;
    if (clientLeft && ECHO_OF_ABORT.test(String(read(Object(error) as object, 'code')))) return;
    const mayBeAnswer = !!traffic && !declared && !isError(error);
    if ((this.recovered && !this.declared) || (this.mayBeAnswer && !mayBeAnswer)) {
      [this.first, this.given] = [undefined, []];
    }
    this.declared ||= declared;
    if (this.has(error) || (this.first && !this.declared)) return;
    if ((this.cut = this.later.length === MOST_LATER)) return;

    this.given.push(Object(error) === error ? new WeakRef(error as object) : error);
    if (this.first) return void this.later.push(asError(error));
    [this.first, this.mayBeAnswer, this.recovered] = [asError(error), mayBeAnswer, false];
    this.came = clientLeft ? undefined : traffic?.underWay ? 'midway' : 'before the response';
  }

  has(error: unknown): boolean {
    return this.given.some((each) => (each instanceof WeakRef ? each.deref() : each) === error);
  }

  /** The application has dealt with the first and goes on, so a later one takes its place. */
  recover(): void {
    [this.recovered, this.came] = [true, undefined];
  }

  release(): void {
    [this.first, this.later] = [undefined, []];
  }
}
