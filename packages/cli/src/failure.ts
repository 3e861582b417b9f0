/** An error that is the user's to fix. It is shown as one message, without a stack. */
export interface Failure extends Error {
  exitCode: number;
}

export function failure(message: string): Failure {
  return Object.assign(new Error(message), { exitCode: 1 });
}

export function usageFailure(message: string): Failure {
  return Object.assign(new Error(message), { exitCode: 2 });
}

export function isFailure(error: unknown): error is Failure {
  return error instanceof Error && 'exitCode' in error;
}

export function errorCode(error: unknown): string {
  return String((error as NodeJS.ErrnoException | undefined)?.code);
}

/** Node's "ENOENT: no such file or directory, open 'x'", without the code and the call. */
export function reason(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return /^E[A-Z]+: ([^,]+),/.exec(message)?.[1] ?? message;
}
