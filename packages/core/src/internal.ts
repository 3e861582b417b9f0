// For canonlog's own packages, which depend on one exact version of core. It is not public API.
export { wantsColors } from './formats/colors.js';
export { parseLevel } from './model/level.js';
export * as read from './model/options.js';
export { shared } from './model/shared.js';
export { reportLimited } from './runtime/faults.js';
export { escapeControls } from './values/text.js';
export { type Connection, connectionOf } from './websocket/connection.js';
export { Message, currentMessage } from './websocket/message.js';
export {
  type CheckedMessageOptions,
  type MessageOptions,
  readMessageOptions,
} from './websocket/options.js';
