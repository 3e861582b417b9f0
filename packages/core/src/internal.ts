// For canonlog's own packages, which depend on one exact version of core. It is not public API.
export { wantsColors } from './formats/colors.js';
export { encode } from './formats/encode.js';
export { type Naming, flatten } from './formats/flatten.js';
export { pairs } from './formats/logfmt.js';
export { droppedCount } from './formats/notice.js';
export { find, without } from './formats/paths.js';
export { asPath } from './formats/presets/unclaimed.js';
export { isoTime } from './formats/time.js';
export { OUTPUT_OPTIONS, queuedHandler } from './handlers/queued.js';
export { parseLevel, syslogPriority } from './model/level.js';
export * as read from './model/options.js';
export { shared } from './model/shared.js';
export type { Device } from './output/device.js';
export { type PendingLines, pendingOutputs } from './output/ending.js';
export { reportAtEnd } from './output/signals.js';
export { REQUEST_OPTIONS } from './http/options.js';
export { shrink } from './values/shrink.js';
export { escapeControls } from './values/text.js';
export { type Connection, connectionOf } from './messages/connection.js';
export { Message } from './messages/message.js';
export {
  type CheckedMessageOptions,
  type MessageOptions,
  readMessageOptions,
} from './messages/options.js';
export { type Calls, type EndCall, callsOf } from './context/calls.js';
export { type Scope, childScope, currentScope, runIn } from './context/scope.js';
export { captureOutgoing } from './http/outgoing.js';
export { attempt, reportLimited, reportOnce } from './runtime/faults.js';
export { isError, isPlain, read as readProperty } from './values/kinds.js';
export { replaceLiterals } from './values/statement.js';
export { activeConfig } from './config/store.js';
export { claimedRequest, recordAutomatically } from './http/automatic.js';
export { AUTOMATIC } from './http/recorder.js';
