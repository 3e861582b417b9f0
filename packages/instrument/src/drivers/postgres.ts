// postgres.js, from 4.0.
import { bindScope, timeChannel, unownedScope } from '../calls.js';
import type { Hooks } from '@canonlog/core/internal';
import { statementName } from '../names.js';

interface Query {
  query: string | null;
  queued: number;
  /** When it was written to a connection. */
  sent: number | null;
}

export function postgres(hooks: Hooks): void {
  // The callbacks of `cursor` and `forEach` run in the scope that opened their connection.
  bindScope(hooks, 'postgres:connect:start', unownedScope);
  timeChannel<Query>(hooks, 'postgres:query', (calls, query) => {
    const end = calls.start('db', statementName(query.query));
    return (failed) => end(failed, undefined, (query.sent ?? query.queued) - query.queued);
  });
}
