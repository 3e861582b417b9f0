// AVA wants a file's tests declared in one go, which one import of all the suites gives it.
import './conformance.js';
import './graphql.js';
import './load.js';
import './memory.js';
import './messages.js';
import './module.js';
import './nest-logger.js';
import './requests.js';
