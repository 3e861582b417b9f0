// The handle on one request. Plugins and the exchange tell it what happens, and it tells the unit.
import { arrivalScope } from '../context/scope.js';
import { requestTrace } from '../context/trace.js';
import type { Chunk } from '../graphql/response.js';
import { boundLogger } from '../logger/bound.js';
import { newSource } from '../pipeline/source.js';
import { reportOnce } from '../runtime/faults.js';
import type { Rules } from '../secrets/rules.js';
import { WorkUnit } from '../unit/unit.js';
import type { Choice } from '../unit/work.js';
import { SentBody } from './bodies.js';
import type { Exchange, ExchangeListener } from './exchange.js';
import type { Framework, RecordedRequest } from './framework.js';
import { Loggers } from './loggers.js';
import type { CheckedOptions } from './options.js';
import { chooseRequestId } from './request-id.js';
import { RequestWork } from './request.js';

const source = newSource();

export class RequestRecord implements RecordedRequest, ExchangeListener {
  readonly kind = 'request';
  protected readonly request: RequestWork;
  protected readonly unit: WorkUnit;

  constructor(
    readonly exchange: Exchange,
    context: unknown,
    framework: Framework<unknown>,
    options: CheckedOptions,
    Request: typeof RequestWork = RequestWork,
  ) {
    const { requestId } = options;
    const loggers = new Loggers(framework, context, options, exchange.url);
    const chosen = requestId === false ? undefined : chooseRequestId(exchange, context, requestId);
    const trace = requestTrace((name) => exchange.headers[name] as string | undefined);
    const ids = chosen ? { request_id: chosen.id } : {};
    this.request = new Request(exchange, loggers, trace ? { ...ids, ...trace } : ids);
    this.unit = new WorkUnit(this.request, this, arrivalScope(), source);

    exchange.watch(this, chosen?.header);
    this.unit.open();
    this.begin(context, options);
  }

  /** A further logger on the same request. `url` is the one that it sees. */
  join(
    context: unknown,
    framework: Framework<unknown>,
    options: CheckedOptions,
    url?: string,
  ): void {
    const { loggers } = this.request;
    if (this.unit.ended) return;
    const isNew = loggers.add(framework, context, url ?? this.exchange.currentUrl);
    const isSet = ([key, value]: [string, unknown]): boolean =>
      Reflect.get(loggers.options, key) === value;
    if (!isNew && Object.entries(options).every(isSet)) return;
    loggers.addOptions(context, options);
    this.unit.applyOptions();
    this.begin(context, options);
  }

  /** Only on a record of canonlog/auto's, which has found the request's framework. */
  adopt?(context: unknown, framework: Framework<unknown>): void;

  /** All loggers as one framework, and its context. Other copies of core read these too. */
  get framework(): Framework<unknown> {
    const { loggers } = this.request;
    return {
      user: () => loggers.user(),
      route: () => loggers.route(),
      params: () => loggers.params(),
    };
  }

  get context(): unknown {
    return this.request.context;
  }

  /** Only a task of release 0.1.0 calls this, to learn its request's secrets. */
  teach(input: { rules: Rules; learn(source: unknown): void }): void {
    const own = this.request.input(input.rules);
    const { data = [], secrets = [] } = own.sources?.() ?? {};
    for (const password of [...(own.segments ?? []), ...secrets]) input.learn({ password });
    for (const each of data) input.learn(each);
  }

  get active(): boolean {
    return this.unit.active;
  }

  run<T>(work: () => T): T {
    return this.unit.run(work);
  }

  noteUser(): void {
    this.unit.noteUser();
  }

  annotate(fields: object): void {
    this.unit.annotate(fields);
  }

  prefer(choice: Choice): void {
    this.unit.prefer(choice);
  }

  fail(error: unknown): boolean {
    return this.unit.fail(error);
  }

  carries(error: unknown): boolean {
    return this.unit.carries(error);
  }

  recover(): void {
    this.unit.recover();
  }

  received(chunk: Chunk): void {
    (this.request.sentBody ??= new SentBody(this.exchange.headers['content-type'])).add(chunk);
  }

  sent(chunk: Chunk): void {
    this.request.answer.add(chunk, this.request);
  }

  end(): void {
    this.unit.end();
  }

  /** As pino-http has it: `req.log`, `res.log`, and Koa's `ctx.log`. */
  protected offerLog(context: unknown): void {
    const logger = boundLogger(this.unit);
    // In pino-http, `level` is the lowest level to show.
    if (this.request.options.level === 'debug' && !logger.enabled('debug')) {
      reportOnce(
        "the option level: 'debug' makes successful requests debug lines, which are not shown. " +
          "To see debug lines, move it to configure({ level: 'debug' })",
      );
    }
    for (const holder of [context, this.exchange.request, this.exchange.response]) {
      if (holder) Reflect.set(holder, 'log', logger);
    }
  }

  private begin(context: unknown, { metadata, requestLog }: CheckedOptions): void {
    if (requestLog) this.offerLog(context);
    this.unit.noteUser();
    if (!metadata) return;
    this.unit.addMetadata(typeof metadata === 'function' ? () => metadata(context) : metadata);
  }
}
