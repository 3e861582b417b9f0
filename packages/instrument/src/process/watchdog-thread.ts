// The watchdog's thread. It is text, so that it needs no file and no bundler can change it.

/** The shared times, all by the main thread's clock. */
export const TIME = {
  /** When the loop was last seen to move. */
  beat: 0,
  /** How often it shows that, when all is well. */
  period: 1,
  /** When the thread means to wake next. */
  due: 2,
  /** When it last woke much too late: the whole process had been stopped. */
  thawed: 3,
  /** When it last asked the main thread what it is doing. Infinity while it asks. */
  asked: 4,
  /** The beat whose stall has had its line as one that does not end. */
  told: 5,
} as const;

export const FLAG = {
  /** The thread sleeps on this one. */
  bell: 0,
  stopped: 1,
  /** Whether it has an inspector session that it has not yet closed. */
  connected: 2,
  unanswered: 3,
  /** The descriptor for a line of its own, or 0 for no line. */
  output: 4,
  /** Whether it must open no session, until the loop next moves. */
  hushed: 5,
} as const;

/** Milliseconds by which the thread must oversleep to show that the process was stopped. */
export const FROZEN_MS = 100;

/** Milliseconds after which a stall gets a line although it has not ended. */
export const ENDLESS_MS = 4000;

/** The key, for `Symbol.for`, of the global function that the thread calls in the main thread. */
export const LOOK = 'canonlog.look';

// The session is closed without waiting for the answer. The main thread then connects, runs the
// function and disconnects in one interruption, and the debugger is never enabled.
export const THREAD_SOURCE = `
const { writeSync } = process.getBuiltinModule('node:fs');
const { Session } = process.getBuiltinModule('node:inspector');
const { times, flags, origin } = process.getBuiltinModule('node:worker_threads').workerData;
const now = () => Number(process.hrtime.bigint()) / 1e6 - origin;

function ask() {
  Atomics.store(flags, ${FLAG.connected}, 1);
  try {
    if (Atomics.load(flags, ${FLAG.hushed})) return;
    times[${TIME.asked}] = Infinity;
    Atomics.store(flags, ${FLAG.unanswered}, 1);
    const session = new Session();
    session.connectToMainThread();
    session.post('Runtime.evaluate', { expression: 'globalThis[Symbol.for("${LOOK}")]?.()' });
    session.disconnect();
    times[${TIME.asked}] = now();
  } finally {
    Atomics.store(flags, ${FLAG.connected}, 0);
  }
}

// The main thread is in native code, so it can neither name the culprit nor write the line.
function tell(beat, stood) {
  times[${TIME.told}] = beat;
  const line = { time: new Date(), level: 'warning', msg: 'event loop blocked' };
  const text = JSON.stringify({ ...line, stall_ms: Math.round(stood), ongoing: true });
  try {
    if (flags[${FLAG.output}]) writeSync(flags[${FLAG.output}], text + '\\n');
  } catch {}
}

function noteThaw() {
  if (now() - times[${TIME.due}] > ${FROZEN_MS}) times[${TIME.thawed}] = now();
}

function round() {
  if (Atomics.load(flags, ${FLAG.stopped})) return;
  noteThaw();
  const beat = times[${TIME.beat}];
  const stood = now() - Math.max(beat, times[${TIME.thawed}]);
  let sleep = times[${TIME.period}] + 10 - stood;
  if (sleep <= 0) {
    if (!Atomics.load(flags, ${FLAG.unanswered})) ask();
    else if (stood > ${ENDLESS_MS + 500} && times[${TIME.told}] !== beat) tell(beat, stood);
    sleep = Math.min(Math.max(stood / 10, 10), 200);
  }
  noteThaw();
  times[${TIME.due}] = now() + sleep;
  Atomics.wait(flags, ${FLAG.bell}, 0, sleep);
  setImmediate(round);
}
round();
`;
