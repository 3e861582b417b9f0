import type { Value } from '../model/event.js';
import { hideRepeats } from '../values/repeats.js';
import type { Rules } from '../values/rules.js';
import { snapshotField, snapshotParams } from '../values/snapshot.js';

/** What a request, task or message was given. Its secrets are hidden wherever they turn up again. */
export class Input {
  /** Scrubbed. */
  params: Value | undefined;
  readonly secrets: string[] = [];
  /** Secrets from a path, which are hidden however short they are. */
  segments: string[] | undefined;

  constructor(readonly rules: Rules) {}

  copyParams(params: unknown): void {
    this.params = snapshotParams(params, this.rules, this.secrets);
  }

  /** Learns the secrets of something that is not shown, and that an error may quote. */
  learn(source: unknown): void {
    snapshotParams(source, this.rules, this.secrets);
  }

  /** Adds the error to a line's fields, and hides the secrets that these repeat. */
  complete(fields: Record<string, Value>, error: unknown): void {
    const { rules, secrets, segments } = this;
    if (error !== undefined) fields.error = snapshotField('error', error, rules) ?? null;
    if (!segments && secrets.length === 0) return;
    for (const key of ['params', 'headers', 'error']) {
      const value = fields[key];
      if (value !== undefined) fields[key] = hideRepeats(value, secrets, rules, segments);
    }
  }
}
