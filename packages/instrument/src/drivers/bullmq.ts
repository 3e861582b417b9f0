// A job is a task, with the ids of the work that queued it. They travel in an option of their own:
// `job.data` and the one `telemetry` option belong to the application.
import { log } from '@canonlog/core';
import { unowned } from '../calls.js';
import { type Around, type Hooks } from '@canonlog/core/internal';
import { prototypeOf } from '../prototypes.js';
import { currentIds, onlyIds } from '../ids.js';

interface Job {
  id?: string;
  name: string;
  queueName: string;
  attemptsMade: number;
  repeatJobKey?: string;
  opts?: { canonlog?: unknown; repeat?: unknown };
}

/** A processor throws these to put its job back. */
const PUT_BACK = /^(?:Delayed|Waiting|WaitingChildren|RateLimit)Error$/;

export function bullmq(hooks: Hooks, exports: unknown): boolean {
  const worker = prototypeOf(exports, 'Worker');
  hooks.wrap(prototypeOf(exports, 'Job'), 'validateOptions', addIds);
  hooks.wrap(worker, 'run', unowned);
  return hooks.wrap(worker, 'callProcessJob', runAsTask);
}

/** Every way of adding a job passes here, with the record that is about to be stored. */
const addIds: Around<Job> = (original, job, args) => {
  const stored = args[0] as { opts?: object } | undefined;
  const ids = currentIds();
  // The runs of a schedule are not the work of whoever set it up.
  const scheduled = job.repeatJobKey ?? job.opts?.repeat;
  if (stored && !scheduled && Object.keys(ids).length > 0) {
    stored.opts = { ...stored.opts, canonlog: ids };
  }
  return original.apply(job, args);
};

const runAsTask: Around<unknown> = async (original, worker, args) => {
  const job = args[0] as Job;
  const fields = {
    ...onlyIds(job.opts?.canonlog),
    queue: job.queueName,
    job_id: job.id,
    attempt: job.attemptsMade + 1,
  };
  let putBack: Error | undefined;
  const work = async (): Promise<unknown> => {
    try {
      return await original.apply(worker, args);
    } catch (thrown) {
      const error = thrown as Error | undefined;
      if (!PUT_BACK.test(error?.name ?? '') && error?.message !== 'bullmq:rateLimitExceeded')
        throw thrown;
      putBack = error;
      log.metadata({ postponed: true });
      return undefined;
    }
  };
  const result = await log.task(job.name || job.queueName, fields, work, { inherit: false });
  if (putBack) throw putBack;
  return result;
};
