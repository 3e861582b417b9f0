// AVA wants a file's tests declared in one go, which one import of them all gives it.
import './conformance.test.js';
import './plugin.test.js';
