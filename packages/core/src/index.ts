import { watchProcess } from './bridges/process.js';

export { log } from './logger/logger.js';
export type { Logger, Metadata } from './logger/types.js';

export { configure } from './configure.js';
export type { Settings } from './config/settings.js';
export { type Configuration, configuration, configurationTable } from './config/describe.js';
export { flush, stats } from './config/flush.js';

export { type Level, type Threshold, compareLevels } from './model/level.js';
export type { Fields, LogEvent, Value } from './model/event.js';
export type { Filter, Format, Handler, HandlerStats, Translator } from './model/contracts.js';

export * as filters from './filters/index.js';

export { json } from './formats/json.js';
export { pretty } from './formats/pretty.js';
export { logfmt } from './formats/logfmt.js';
export { text } from './formats/text.js';
export { type Mapping, mapping } from './formats/mappings.js';
export { priorityPrefix } from './handlers/render.js';

export { stderr, stdout } from './handlers/stdio.js';
export { type FileOptions, file } from './files/handler.js';
export { stream } from './handlers/stream.js';
export { type ForwardOptions, forward } from './workers/forward.js';
export type { OutputOptions } from './handlers/queued.js';

export { logRequests } from './http/node-http.js';
export { type FetchRecorder, createFetchRecorder, logFetch } from './http/fetch.js';
export { createRecorder, recordedRequest } from './http/recorder.js';
export type { Framework, RecordedRequest } from './http/framework.js';
export type { Outcome, RequestOptions } from './http/options.js';

watchProcess();
