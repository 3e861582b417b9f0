const MAX_PREFIX_BYTES = 512;
const OPEN_BRACE = 0x7b;

const COLOR = /\x1b\[[\d;]*m/g;
const TIMESTAMP = String.raw`\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-]\d\d:?\d\d)`;

/** The groups capture the name of the source. */
const PREFIX = new RegExp(
  [
    String.raw`^\s*`,
    String.raw`(?:([\w.@-]+ *\|) *`, // docker compose logs, docker service logs
    String.raw`|(\[[\w./-]+\]) )?`, // kubectl logs --prefix
    String.raw`(?:${TIMESTAMP} +(?:std(?:out|err) F )?)?`, // --timestamps, and files in /var/log/pods
    String.raw`(?:(?:\w{3} [ \d]\d [\d:.]+ )?(?:[\w.-]+ )?([\w.@-]+\[[\w.]+\]:) )?`, // journalctl
    String.raw`(?:<[0-7]>)?$`, // a priority for systemd
  ].join(''),
);

/** Where a line's JSON object starts, after any known prefix; -1 when there is none. */
export function jsonStart(bytes: Buffer, start: number, end: number): number {
  if (bytes[start] === OPEN_BRACE) return start;
  const limit = Math.min(end, start + MAX_PREFIX_BYTES);
  for (let at = start; at < limit; at++) {
    if (bytes[at] === OPEN_BRACE) return match(bytes.toString('latin1', start, at)) ? at : -1;
  }
  return -1;
}

/** The container or unit that a prefix names, ready to print before a line. */
export function sourceLabel(prefix: string): string {
  const [, service, pod, unit] = match(prefix) ?? [];
  const name = service ?? pod ?? unit;
  return name ? `${name} ` : '';
}

function match(prefix: string): RegExpExecArray | null {
  return PREFIX.exec(prefix.includes('\x1b') ? prefix.replace(COLOR, '') : prefix);
}
