// For canonlog's own packages, which depend on one exact version of core. It is not public API.
export { wantsColors } from './formats/colors.js';
export { parseLevel } from './model/level.js';
export { escapeControls } from './values/text.js';
