export { capture } from './capture.js';
export { type ConformanceCase, type ConformanceSetup, conformance } from './conformance.js';
