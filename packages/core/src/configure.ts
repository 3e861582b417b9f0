import { file } from './files/handler.js';
import { stderr, stdout } from './handlers/stdio.js';
import { stream } from './handlers/stream.js';
import { captureOutgoing } from './http/outgoing.js';
import { type Settings, readSettings } from './config/settings.js';
import { applyCode } from './config/store.js';
import { withReceiving } from './workers/children.js';
import { forward } from './workers/forward.js';

/**
 * Merges settings into the current configuration, at any time. On a mistake it throws an error that
 * names the option, and changes nothing.
 */
export function configure(settings: Settings): void {
  const checked = readSettings(settings, 'configure()');
  // `stdout` without its call would be taken for a custom handler, and swallow every line.
  for (const [name, given] of Object.entries(settings?.handlers ?? {})) {
    const uncalled = Object.entries({ stdout, stderr, file, stream, forward }).find(
      ([, make]) => make === (given as unknown),
    );
    if (!uncalled) continue;
    throw new TypeError(
      `canonlog: configure().handlers.${name} is the function ${uncalled[0]}; call it to get a handler`,
    );
  }
  const config = withReceiving(checked.receive, () => applyCode(checked));
  captureOutgoing(config.settings.outgoing === true);
}
