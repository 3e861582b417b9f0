// For canonlog's own packages, which depend on one exact version of core. It is not public API.

// One way to check options, to share state between copies, and to report the logger's own faults.
export * as read from './model/options.js';
export { shared } from './model/shared.js';
export { attempt, reportLimited, reportOnce } from './runtime/faults.js';

// One way to change other people's code, and to say that it cannot be done.
export { type Around, Hooks, type Method, hooksOf, reportFault } from './runtime/hooks.js';
export { type Need, cannotFollow, installedVersion } from './runtime/libraries.js';
export { type WatchedModule, watchModules } from './runtime/modules.js';

// The command and journald must read levels, and show text and fields, as core does.
export { wantsColors } from './formats/colors.js';
export { flatten } from './formats/flatten.js';
export { find } from './formats/paths.js';
export { parseLevel } from './model/level.js';
export { shrink } from './values/shrink.js';
export { escapeControls } from './model/text.js';

// The command scrubs what other loggers wrote.
export { compileRules } from './secrets/rules.js';
export { snapshotField } from './values/snapshot.js';

// journald writes through the queue, and OpenTelemetry reports what it has not exported at exit.
export { queuedHandler } from './handlers/queued.js';
export { reportAtEnd } from './output/signals.js';

// Nest's gateways and microservices.
export { Connection } from './messages/connection.js';
export { Message } from './messages/message.js';
export { readMessageOptions } from './messages/options.js';

// instrument() carries scopes through connection pools, and times calls.
export { type Call, type Calls, callTiming } from './context/calls.js';
export { cleanScope, currentScope, runIn } from './context/scope.js';
export { type HttpWatcher, timeOutgoing } from './http/outgoing.js';
export { replaceLiterals } from './secrets/statement.js';

// It also watches open work, and adds to its line.
export { type Unit, type UnitWatcher, callsOf, openUnits, unitWatchers } from './context/unit.js';

// canonlog/auto records a request until a logger of the application's takes it over.
export { activeConfig, watchConfig } from './config/store.js';
export { claimedRequest, recordAutomatically } from './http/automatic.js';
export { REQUEST_OPTIONS } from './http/options.js';
export { AUTOMATIC } from './http/recorder.js';
