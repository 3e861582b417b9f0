// A job is a task, with the ids of the work that queued it. They travel in an option of their own:
// `job.data` and the one `telemetry` option belong to the application.
import { log } from '@canonlog/core';
import { type Around, type Hooks, type Unit, currentScope, runIn } from '@canonlog/core/internal';
import { type Scope, isPromise, safely, unowned } from '../calls.js';
import { currentIds, onlyIds } from '../ids.js';
import { prototypeOf } from '../prototypes.js';
import { watchUnits } from '../units.js';

interface Job {
  id?: string;
  name: string;
  queueName: string;
  attemptsMade: number;
  attemptsStarted?: number;
  timestamp?: number;
  processedOn?: number;
  /** Set once the job will not run again. */
  finishedOn?: number;
  repeatJobKey?: string;
  opts?: { canonlog?: unknown; repeat?: unknown; delay?: number };
}

/** A processor throws these to put its job back. */
const PUT_BACK = /^(?:Delayed|Waiting|WaitingChildren|RateLimit)Error$/;

/** The jobs that a worker has taken. */
const attempts = new WeakMap<Job, Attempt>();
const closingFields = new WeakMap<Unit, Record<string, unknown>>();

/**
 * One attempt at a job. Its task lasts until BullMQ has stored the outcome, because a job can also
 * fail after its processor has returned, or without its processor being called.
 */
class Attempt {
  /** Whether the processor is running. */
  working = false;
  private failure: { error: unknown } | undefined;
  private task: { scope: Scope | undefined; end: () => void; written: Promise<void> } | undefined;
  private readonly fields: { queue_ms?: number; last_attempt?: true } = {};

  constructor(
    private readonly job: Job,
    private readonly number = job.attemptsMade + 1,
  ) {}

  /** Returns the task's scope. */
  begin(): Scope | undefined {
    if (this.task) return this.task.scope;
    const { job } = this;
    const ids = onlyIds(job.opts?.canonlog);
    const metadata = { ...ids, queue: job.queueName, job_id: job.id, attempt: this.number };
    let scope: Scope | undefined;
    let end = (): void => {};
    const work = (): Promise<void> => {
      scope = currentScope();
      return new Promise((resolve, reject) => {
        end = () => (this.failure ? reject(this.failure.error) : resolve());
      });
    };
    const ended = log.task(job.name || job.queueName, metadata, work, { inherit: false });
    this.task = { scope, end, written: ended.catch(() => {}) };
    if (scope?.unit) closingFields.set(scope.unit, Object.assign(this.fields, queueTime(job)));
    return scope;
  }

  fail(error: unknown): void {
    const { name = '', message } = (error ?? {}) as Partial<Error>;
    if (!PUT_BACK.test(name) && message !== 'bullmq:rateLimitExceeded') this.failure ??= { error };
    else runIn(this.begin(), () => log.metadata({ postponed: true }));
  }

  /** Resolves once the line is written. */
  end(): Promise<void> | undefined {
    if (this.failure && this.job.finishedOn) this.fields.last_attempt = true;
    this.task?.end();
    return this.task?.written;
  }
}

/** BullMQ does not record when a job came back to the queue, so only a first run has this. */
function queueTime(job: Job): { queue_ms: number } | undefined {
  const { timestamp, processedOn, attemptsMade, attemptsStarted = 1, opts } = job;
  if (!timestamp || !processedOn || attemptsMade > 0 || attemptsStarted > 1) return undefined;
  return { queue_ms: Math.max(processedOn - timestamp - (opts?.delay ?? 0), 0) };
}

export function bullmq(hooks: Hooks, exports: unknown): boolean {
  const [worker, job] = [prototypeOf(exports, 'Worker'), prototypeOf(exports, 'Job')];
  if (!hooks.wrap(worker, 'processJob', processJob)) return false;
  watchUnits(hooks, { opened() {}, ended: (unit) => closingFields.get(unit) });
  hooks.before(job, 'validateOptions', addIds);
  hooks.wrap(job, 'moveToCompleted', moveToCompleted);
  hooks.wrap(job, 'moveToFailed', moveToFailed);
  hooks.wrap(worker, 'run', unowned);
  hooks.before(worker, 'emit', failedElsewhere);
  return hooks.wrap(worker, 'callProcessJob', runProcessor);
}

/** Every way of adding a job passes here, with the record that is about to be stored. */
function addIds(job: Job, args: unknown[]): void {
  const stored = args[0] as { opts?: object } | undefined;
  const ids = currentIds();
  // The runs of a schedule are not the work of whoever set it up.
  const scheduled = job.repeatJobKey ?? job.opts?.repeat;
  if (stored && !scheduled && Object.keys(ids).length > 0) {
    stored.opts = { ...stored.opts, canonlog: ids };
  }
}

const processJob: Around<unknown> = (original, worker, args) => {
  const job = args[0] as Job | undefined;
  if (!job) return original.apply(worker, args);
  const attempt = new Attempt(job);
  attempts.set(job, attempt);
  return afterwards(original.apply(worker, args), () => attempt.end());
};

const runProcessor: Around<unknown> = (original, worker, args) => {
  const attempt = attempts.get(args[0] as Job);
  if (!attempt) return original.apply(worker, args);
  const scope = attempt.begin();
  attempt.working = true;
  const run = async (): Promise<unknown> => original.apply(worker, args);
  return afterwards(runIn(scope, run), (failure) => {
    attempt.working = false;
    if (failure) attempt.fail(failure.error);
  });
};

/** If this fails, as for a circular result or a lost lock, the worker tries again or fails the job. */
const moveToCompleted: Around<Job> = (original, job, args) => {
  const attempt = attempts.get(job);
  return afterwards(original.apply(job, args), (failure) =>
    failure || attempt?.working ? undefined : attempt?.end(),
  );
};

const moveToFailed: Around<Job> = (original, job, args) => {
  const attempt = attempts.get(job);
  attempt?.begin();
  attempt?.fail(args[0]);
  return afterwards(original.apply(job, args), () =>
    attempt?.working ? undefined : attempt?.end(),
  );
};

/** Early versions of 5 fail a job that has stalled too often without any worker taking it. */
function failedElsewhere(_worker: unknown, [event, job, error]: unknown[]): void {
  if (event !== 'failed' || !job || attempts.has(job as Job)) return;
  const attempt = new Attempt(job as Job);
  attempt.begin();
  attempt.fail(error);
  void attempt.end();
}

/** Holds a promise's outcome back until `step` is done, so a job's line comes before its events. */
function afterwards(result: unknown, step: (failure?: { error: unknown }) => unknown): unknown {
  if (!isPromise(result)) return result;
  const run = async (failure?: { error: unknown }): Promise<void> => {
    let pending: unknown;
    safely(() => (pending = step(failure)));
    await pending;
  };
  return result.then(
    (value) => run().then(() => value),
    (error: unknown) => run({ error }).then(() => Promise.reject(error)),
  );
}
