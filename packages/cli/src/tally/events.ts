// What happened to the processes of a log: crashes, restarts and deployments.
import { crashReason, UNCAUGHT } from '../dialects/crashes.js';
import { F, type Line } from '../line/line.js';
import { errorText, localTime, shown } from '../text/values.js';
import { toLabel, type Label } from './label.js';
import { errorName } from './work.js';

const MAX_EVENTS = 100;
const MAX_SPANS = 1000;
/** Node's report and the logger's line tell of one crash, and a cluster's workers of one restart. */
const SAME_EVENT_MS = 3000;
/** A version that turns up in this first part of a log was there from its start. */
const START_SHARE = 0.02;

export interface ProcessEvent {
  kind: 'crash' | 'restart' | 'deployment';
  /** NaN if nothing before it in the log has a time. */
  time: number;
  /** Why it crashed, or the new version and its service. */
  detail: string | null;
}

/** From the first to the last line of a process or a version. */
interface Span {
  owner: Label;
  value: Label;
  first: number;
  last: number;
}

export class Events {
  readonly #crashes: ProcessEvent[] = [];
  readonly #processes = new Map<string, Span>();
  readonly #versions = new Map<string, Span>();

  line(line: Line): void {
    if (line.has(F.pid))
      extend(
        this.#processes,
        line.field('host') ?? line.field('hostname'),
        line.get(F.pid),
        line.time,
      );
    if (line.has(F.version))
      extend(this.#versions, line.get(F.service), line.get(F.version), line.time);
    if (line.get(F.module) === 'process' && line.level === 'critical')
      this.#crash(errorText(errorName(line.get(F.error))), line.time);
  }

  text(text: string, time: number): void {
    const reason = crashReason(text);
    if (reason) this.#crash(shown(reason), time);
  }

  /** The oldest first. */
  all(): ProcessEvent[] {
    const [processes, versions] = [[...this.#processes.values()], [...this.#versions.values()]];
    const others = (span: Span, all: Span[]): Span[] =>
      all.filter((other) => other.owner === span.owner && other.first < span.first);
    const end = Math.max(...versions.map((span) => span.last));
    const deployments = versions
      .filter((span) =>
        others(span, versions).some(
          ({ first }) => span.first > first + START_SHARE * (end - first),
        ),
      )
      .map(({ first, owner, value }): ProcessEvent => ({
        kind: 'deployment',
        time: first,
        detail: shown(value, 40) + (owner === null ? '' : ` of ${shown(owner, 40)}`),
      }));
    // A process whose first line follows the last one of another, on the same host, has taken its place.
    const restarts: ProcessEvent[] = [];
    for (const span of processes.sort((a, b) => a.first - b.first)) {
      const before = others(span, processes).find(({ last }) => last < span.first);
      if (!before) continue;
      before.last = Infinity;
      if (!isNear([...deployments, ...restarts], span.first))
        restarts.push({ kind: 'restart', time: span.first, detail: null });
    }
    const changes = [...deployments, ...restarts].slice(0, MAX_EVENTS);
    return [...this.#crashes, ...changes].sort((a, b) => a.time - b.time);
  }

  #crash(detail: string, time: number): void {
    const isKnown = detail === UNCAUGHT && isNear(this.#crashes, time);
    if (!isKnown && this.#crashes.length < MAX_EVENTS)
      this.#crashes.push({ kind: 'crash', time, detail });
  }
}

export function eventText({ kind, time, detail }: ProcessEvent): string {
  const at = Number.isNaN(time) ? '' : ` at ${localTime(time)}`;
  if (kind === 'deployment') return `Version ${detail} was deployed${at}`;
  return kind === 'crash' ? `The process crashed${at}: ${detail}` : `A process restarted${at}`;
}

function isNear(events: ProcessEvent[], time: number): boolean {
  return events.some((event) => Math.abs(event.time - time) < SAME_EVENT_MS);
}

function extend(spans: Map<string, Span>, owner: unknown, value: unknown, time: number): void {
  if (Number.isNaN(time)) return;
  const key = `${toLabel(owner)}\n${toLabel(value)}`;
  const span = spans.get(key);
  if (!span && spans.size < MAX_SPANS)
    spans.set(key, { owner: toLabel(owner), value: toLabel(value), first: time, last: time });
  if (span && time < span.first) span.first = time;
  if (span && time > span.last) span.last = time;
}
