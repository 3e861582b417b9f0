// What Node prints on stderr as a process dies. No logger gets to write a line about a fatal error.
const FATAL = /FATAL ERROR: (.{1,200})/;
const AFTER_UNCAUGHT = /(?:^|[ |])Node\.js v\d+\.\d+\.\d+$/;
const AROUND_FATAL =
  /<--- (?:Last few GCs|JS stacktrace) --->|\[\d+:0x[\da-f]+(?::\d+)?\] +\d+ ms: |-- (?:Native|JavaScript) stack trace --|(?:^| )\d+: (?:0x[\da-f]{4}|[\dA-F]{16})/;

export const OUT_OF_MEMORY = 'out of memory';
export const UNCAUGHT = 'an uncaught error';

export function isCrashReport(text: string): boolean {
  return FATAL.test(text) || AROUND_FATAL.test(text);
}

/** Why the process died, if this is the line of a report that shows that it did. */
export function crashReason(text: string): string | undefined {
  const fatal = FATAL.exec(text)?.[1];
  if (fatal) return fatal.includes(OUT_OF_MEMORY) ? OUT_OF_MEMORY : fatal;
  return AFTER_UNCAUGHT.test(text) ? UNCAUGHT : undefined;
}
