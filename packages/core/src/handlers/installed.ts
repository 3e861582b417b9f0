import { isolate } from '../context/scope.js';
import { wantsColors } from '../formats/colors.js';
import { json } from '../formats/json.js';
import { JsonLine, isPlainJson } from '../formats/json-line.js';
import { pretty } from '../formats/pretty.js';
import type {
  BuiltInHandler,
  Filter,
  Format,
  FormatContext,
  Handler,
  HandlerOptions,
} from '../model/contracts.js';
import { RANK, type Threshold } from '../model/level.js';
import { ownEvent } from '../runtime/faults.js';
import { customHandler } from './custom.js';
import { inPlaceOf, render, safeFormat } from './render.js';

/** An open handler. It lives as long as `given` stays in the configuration. */
export interface Installed {
  readonly name: string;
  readonly given: Handler;
  readonly handler: BuiltInHandler;
  route: Route;
}

/** How events reach a handler. Each `configure` replaces it. */
export interface Route {
  readonly level: Threshold;
  readonly rank: number;
  readonly filters: readonly Filter[];
  readonly otherwise: 'log' | 'stop';
  readonly format: Format | undefined;
  /** Set when the format is plain JSON and the handler takes bytes. */
  readonly jsonLine: JsonLine | undefined;
  readonly context: FormatContext;
  readonly lineLimit: number;
}

/** What a route takes from the rest of the configuration. */
export interface RouteDefaults {
  /** From `LOG_FORMAT`. */
  readonly format: Format | undefined;
  readonly microseconds: boolean;
  readonly lineLimit: number;
}

export function isBuiltIn(handler: Handler): handler is BuiltInHandler {
  return 'builtIn' in handler;
}

/** Opens a handler, which throws if its destination cannot be used. */
export function install(name: string, given: Handler, route: Route): Installed {
  const handler = isBuiltIn(given) ? given : customHandler(given, name);
  const installed: Installed = { name, given, handler, route };
  handler.builtIn.open({
    name,
    isolate: (run) => isolate(name, run),
    notice(message, fields) {
      const { format, context, lineLimit } = installed.route;
      const event = ownEvent(message, fields);
      return [event, format ? render(format, event, context, lineLimit) : ''];
    },
  });
  return installed;
}

/** Jest's `--silent` gives tests this console. Vitest does not tell its workers of the flag. */
function isSilentTest(): boolean {
  return console.constructor?.name === 'NullConsole';
}

export function planRoute(
  name: string,
  handler: Handler,
  options: HandlerOptions,
  defaults: RouteDefaults,
): Route {
  const output = isBuiltIn(handler) ? handler.builtIn : undefined;
  const standard = output?.type === 'stdout' || output?.type === 'stderr';
  const { filters = [], otherwise = 'log' } = options;
  const level = standard && isSilentTest() ? 'none' : (options.level ?? 'all');

  let { format } = options;
  if (output?.text) {
    // A file or stream with a format of its own is read by something that expects that format.
    const follows = standard || name === 'default' || !format;
    if (follows && defaults.format) format = inPlaceOf(format, defaults.format);
    format ??= output.terminal ? pretty() : json();
  }
  return {
    level,
    rank: RANK[level],
    filters,
    otherwise,
    format: format && safeFormat(format, name),
    jsonLine: output?.text && format && isPlainJson(format) ? new JsonLine() : undefined,
    context: Object.freeze({
      colors: (standard || output?.terminal === true) && wantsColors(output.terminal),
      microseconds: defaults.microseconds,
    }),
    lineLimit: defaults.lineLimit,
  };
}
