import { captureConsole } from './capture/console.js';
import { captureOutgoing } from './capture/outgoing.js';
import { type Settings, readSettings } from './config/settings.js';
import { applyCode } from './config/store.js';

/**
 * Merges settings into the current configuration, at any time. On a mistake it throws an error that
 * names the option, and changes nothing.
 */
export function configure(settings: Settings): void {
  const config = applyCode(readSettings(settings, 'configure()'));
  captureConsole(config.settings.console === true);
  captureOutgoing(config.settings.outgoing === true);
}
