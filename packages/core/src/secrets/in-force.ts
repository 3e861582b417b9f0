import { shared } from '../model/shared.js';
import { DEFAULT_RULES } from './rules.js';

/** The configured rules, for code below the configuration that has new values to scrub. */
export const inForce = shared('rules', () => ({ rules: DEFAULT_RULES }));
