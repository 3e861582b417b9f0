export { log } from '@canonlog/core';
