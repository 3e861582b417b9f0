// The route of every event: translators, filters, then each handler's level, filters and format.
import type { Config } from '../config/resolve.js';
import { activeConfig } from '../config/store.js';
import type { Scope } from '../context/scope.js';
import { heldCounts } from '../filters/held-counts.js';
import type { Installed } from '../handlers/installed.js';
import { render } from '../handlers/render.js';
import { type LogEvent, deepFreeze } from '../model/event.js';
import { RANK } from '../model/level.js';
import { reportLimited } from '../runtime/faults.js';
import { runChain } from './chain.js';

export function dispatch(logged: LogEvent, scope: Scope | undefined, config: Config): void {
  const { translators, filters, otherwise, rules } = config;
  let event: LogEvent | undefined = config.sharesEvents ? deepFreeze(logged) : logged;
  if (translators.length > 0) event = runChain(translators, 'a translator', event, rules);
  if (event && (filters.length > 0 || otherwise === 'stop')) {
    event = runChain(filters, 'a filter', event, rules, otherwise);
  }
  if (!event) return;
  if (scope?.capture?.open) return void scope.capture.events.push(deepFreeze(event));

  for (const installed of config.handlers) {
    if (RANK[event.level] < installed.route.rank || scope?.within?.includes(installed.name))
      continue;
    try {
      deliver(event, installed, config);
    } catch (error) {
      reportLimited(`deliver ${installed.name}`, `handler ${installed.name} lost a line`, error);
    }
  }
}

function deliver(offered: LogEvent, { name, handler, route }: Installed, config: Config): void {
  const { filters, otherwise, format } = route;
  const event =
    filters.length > 0 || otherwise === 'stop'
      ? runChain(filters, `a filter of handler ${name}`, offered, config.rules, otherwise)
      : offered;
  if (!event) return;
  const bytes = route.jsonLine?.encode(event, route.context.microseconds);
  if (bytes && bytes.length <= route.lineLimit) handler.log(event, bytes);
  else handler.log(event, format ? render(format, event, route.context, route.lineLimit) : '');
}

// The count of a handler's own rate limit goes to that handler alone, whatever other filters say.
heldCounts.send = (count, limit) => {
  const config = { ...activeConfig(), otherwise: 'log' as const };
  const handlers = config.handlers
    .filter(({ route }) => route.filters.includes(limit))
    .map((one) => ({ ...one, route: { ...one.route, filters: [], otherwise: 'log' as const } }));
  dispatch(count, undefined, handlers.length > 0 ? { ...config, filters: [], handlers } : config);
};
