// The loggers that one request passes, as when Koa is mounted in Express. The innermost that can
// answer a question wins, and all of them give path params to hide.
// oxlint-disable typescript/unbound-method -- `ask` calls each part on its framework.
import { reportLimited } from '../runtime/faults.js';
import { CANNOT_FOLLOW } from '../runtime/libraries.js';
import type { Callback } from '../unit/options.js';
import type { Framework, Params } from './framework.js';
import type { CheckedOptions } from './options.js';
import { pathOf, withoutWildcards } from './routes.js';

interface Logger {
  readonly framework: Framework<unknown>;
  readonly context: unknown;
  /** The pattern of the path's start, if a mount has cut that off before this logger. */
  readonly mount: string;
  readonly outer: Logger | undefined;
}

export class Loggers {
  /** The URL as the client sent it. */
  readonly url: string;
  ip: string | undefined;
  /** Whether a framework could not tell the route or the params. */
  unreadable = false;

  private inner: Logger;

  /** `options` are those of all loggers together, and `context` is what their functions are given. */
  constructor(
    framework: Framework<unknown>,
    public context: unknown,
    public options: CheckedOptions,
    sentUrl: string,
  ) {
    this.inner = { framework, context, mount: '', outer: undefined };
    this.url = this.ask(this.inner, framework.url, 'url') ?? sentUrl;
    this.ip = this.ask(this.inner, framework.ip, 'ip');
  }

  /** `url` is the one that the new logger sees. Returns false if the request has passed it before. */
  add(framework: Framework<unknown>, context: unknown, url: string | undefined): boolean {
    const outer = this.inner;
    for (let known: Logger | undefined = outer; known; known = known.outer) {
      if (known.framework === framework && known.context === context) return false;
    }
    const logger = { framework, context, mount: '', outer };
    const path = pathOf(this.ask(logger, framework.url, 'url') ?? url ?? this.url);
    logger.mount = this.mountBefore(path);
    this.inner = logger;
    this.ip = this.ask(logger, framework.ip, 'ip') ?? this.ip;
    return true;
  }

  /** A later logger is closer to the route, so its options win. Earlier functions keep their context. */
  addOptions(context: unknown, options: CheckedOptions): void {
    const earlier = context === this.context ? this.options : boundTo(this.context, this.options);
    this.options = { ...earlier, ...options };
    this.context = context;
  }

  user(logger: Logger | undefined = this.inner): unknown {
    const user = this.ask(logger, logger.framework.user, 'user');
    return user ?? (logger.outer && this.user(logger.outer));
  }

  route(logger: Logger = this.inner): string | undefined {
    const { framework, mount, outer } = logger;
    const route = this.ask(logger, framework.route, 'route');
    if (route === undefined) return outer && this.route(outer);
    return mount && route === '/' ? mount : mount + route;
  }

  params(logger: Logger = this.inner): Params {
    const inside = this.ask(logger, logger.framework.params, 'params') ?? {};
    if (!logger.outer) return inside;
    const outside = this.params(logger.outer);
    return {
      path: {
        ...withoutWildcards(outside.path, this.route(logger.outer)),
        ...(inside.path as object),
      },
      unreached: [outside.path, ...(outside.unreached ?? []), ...(inside.unreached ?? [])],
      body: inside.body ?? outside.body,
      query: inside.query,
    };
  }

  /** The start of the outer route, which a mount has cut off the path. Empty if it has a wildcard. */
  private mountBefore(innerPath: string): string {
    const [whole, rest] = [pathOf(this.url), innerPath].map((path) => path.replace(/\/$/, ''));
    if (!whole || whole === rest || !whole.endsWith(rest ?? '')) return '';
    const lost = whole.slice(0, whole.length - (rest?.length ?? 0)).split('/').length;
    const segments =
      this.route()
        ?.replace(/\{\/\*.*/, '')
        .split('/')
        .slice(0, lost) ?? [];
    return segments.length === lost && !/[*\\]/.test(segments.join()) ? segments.join('/') : '';
  }

  private ask<T>(
    { framework, context }: Logger,
    part: ((context: unknown) => T) | undefined,
    name: keyof Framework<unknown>,
  ): T | undefined {
    try {
      return part?.call(framework, context);
    } catch (error) {
      this.unreadable ||= name === 'route' || name === 'params';
      if ((error as Error | undefined)?.name === CANNOT_FOLLOW) return undefined;
      reportLimited(`framework ${name}`, `a request's ${name} could not be read`, error);
      return undefined;
    }
  }
}

/** The same options, whose functions get `context` whatever they are called with. */
function boundTo(context: unknown, options: CheckedOptions): CheckedOptions {
  const bound = Object.entries(options).map(([name, value]: [string, unknown]) => [
    name,
    typeof value === 'function'
      ? (_: unknown, ...rest: unknown[]) => (value as Callback)(context, ...rest)
      : value,
  ]);
  return Object.fromEntries(bound) as CheckedOptions;
}
