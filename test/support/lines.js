import { setTimeout as delay } from 'node:timers/promises';
import { configure, json } from '@canonlog/core';

const DEFAULT_LIMITS = {
  message: 8192,
  string: 8192,
  line: 16_000,
  params: 4096,
  depth: 10,
  width: 100,
};

/**
 * Resets the configuration, applies `settings`, and collects what the default handler is given:
 * `texts` as formatted, `events` as they are, and `lines` parsed as JSON.
 * The configuration is process-wide, so tests that use this are serial.
 */
export function collect(settings = {}, format = json()) {
  const texts = [];
  const events = [];
  const log = (event, line) => {
    events.push(event);
    texts.push(line);
  };
  configure({
    level: 'info',
    scrub: null,
    limits: DEFAULT_LIMITS,
    filters: null,
    otherwise: 'log',
    translators: null,
    automatic: [],
    microseconds: false,
    handlers: { default: { format, log } },
  });
  configure(settings);
  return {
    texts,
    events,
    get lines() {
      return texts.map((text) => JSON.parse(text));
    },
  };
}

/** Resolves with the first truthy answer. The limit only turns a hang into a readable failure. */
export async function until(condition, limit = 60_000) {
  for (const deadline = Date.now() + limit; Date.now() < deadline; await delay(5)) {
    const answer = await condition();
    if (answer) return answer;
  }
  throw new Error(`still not true: ${condition}`);
}

export function parseLines(text) {
  return text
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
}

/** As `t.like` for a list, which by itself would not see an extra line. */
export function hasLines(t, lines, expected, message) {
  t.is(lines.length, expected.length, message ?? `the lines were ${JSON.stringify(lines)}`);
  if (expected.length > 0) t.like(lines, expected, ...(message ? [message] : []));
}
