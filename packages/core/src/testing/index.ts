export { capture } from './capture.js';
export {
  type ConformanceCase,
  type ConformanceSetup,
  type FetchConformanceSetup,
  conformance,
  fetchConformance,
} from './conformance.js';
