// The request options of the configuration file, which can change while the process runs.
import { REQUEST_OPTIONS, activeConfig, reportOnce } from '@canonlog/core/internal';

type Checked = {
  [Name in keyof typeof REQUEST_OPTIONS]?: ReturnType<(typeof REQUEST_OPTIONS)[Name]>;
};

let given: object | undefined;
let checked: Checked = {};

export function requestOptions(): Checked {
  const { requests } = activeConfig().settings;
  if (requests !== given) [given, checked] = [requests, check(requests ?? {})];
  return checked;
}

/** One by one, so that a mistake costs only its own option. */
function check(options: Readonly<Record<string, unknown>>): Checked {
  const good: Record<string, unknown> = {};
  for (const [name, read] of Object.entries(REQUEST_OPTIONS)) {
    if (options[name] === undefined) continue;
    try {
      good[name] = read(options[name], `requests.${name}`);
    } catch (error) {
      // The value stays out, as it may be a secret in the wrong place.
      const mistake = (error as Error).message.replace(/^canonlog: |, not .*/gs, '');
      // Whoever sets `params` wants fewer of them, and the default is all.
      if (name === 'params') good.params = false;
      const outcome = name === 'params' ? 'no params are shown' : 'the option is ignored';
      reportOnce(`in the configuration file, ${mistake}; ${outcome}`);
    }
  }
  return good;
}
