import { captureConsole } from './bridges/console.js';
import { captureOutgoing } from './http/outgoing.js';
import { type Settings, readSettings } from './config/settings.js';
import { applyCode } from './config/store.js';
import { withReceiving } from './workers/children.js';

/**
 * Merges settings into the current configuration, at any time. On a mistake it throws an error that
 * names the option, and changes nothing.
 */
export function configure(settings: Settings): void {
  const checked = readSettings(settings, 'configure()');
  const config = withReceiving(checked.receive, () => applyCode(checked));
  captureConsole(config.settings.console === true);
  captureOutgoing(config.settings.outgoing === true);
}
