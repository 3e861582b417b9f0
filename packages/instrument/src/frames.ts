// Finds the application's code in a stack. It reads text, because only that has source maps applied.
import { isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

export interface Frame {
  readonly name: string | undefined;
  /** A path, a URL or `node:…`. Undefined in the engine's own code, and in `eval`. */
  readonly file: string | undefined;
  readonly line: string | undefined;
  /** Whether the function is not running, but awaits the frames above it. */
  readonly awaits: boolean;
}

const FRAME = /^\s+at (async )?(?:(.+?) \((.*)\)|(.*))$/;
const PLACE = /^(?!<|eval at )(.+):(\d+):\d+$/;
const LIBRARY = /[/\\]node_modules[/\\]/;
const INSTALLED = /node_modules[/\\]@?canonlog[/\\]/;
const BUILT = /[/\\][\w-]+[/\\]dist[/\\](?:esm|cjs)[/\\].*$/;

/** The folder of canonlog's packages, which may be linked from outside `node_modules`. */
let packages: { folder: string | undefined } | undefined;

export function framesOf(stack: string): Frame[] {
  return stack.split('\n').flatMap((text) => {
    const [all, awaits, name, inBrackets, bare] = FRAME.exec(text) ?? [];
    if (!all) return [];
    const [, place, line] = PLACE.exec(inBrackets ?? bare ?? '') ?? [];
    const file = place?.startsWith('file:///') ? fileURLToPath(place) : place;
    return { name, file, line, awaits: awaits !== undefined };
  });
}

/** Whether the code is the application's or a library's, and so neither the runtime's nor ours. */
export function isProgram({ file }: Frame): boolean {
  if (!file || /^(?:node|ext|bun|native|wasm)\b(?::|$)/.test(file)) return false;
  packages ??= { folder: folderOf(ownFile()) };
  return !INSTALLED.test(file) && !(packages.folder && folderOf(file) === packages.folder);
}

export function isApplication(frame: Frame): boolean {
  return isProgram(frame) && !LIBRARY.test(frame.file ?? '');
}

/** As `hash (src/auth.js:12)`, with a path from the working folder. */
export function describeFrame({ name, file = '', line }: Frame): string {
  const path = isAbsolute(file) ? relative(process.cwd(), file).replaceAll('\\', '/') : file;
  const bare = name?.replace(/^(?:Object|Module)\.| \[as .*\]$/g, '');
  return bare && !bare.includes('<anonymous>') ? `${bare} (${path}:${line})` : `${path}:${line}`;
}

/** The innermost frame of the application's own code, described. */
export function applicationFrame(stack: string): string | undefined {
  const frame = framesOf(stack).find(isApplication);
  return frame && describeFrame(frame);
}

/** Empty if this is an application's bundle, whose frames cannot be told from ours. */
function ownFile(): string {
  const file = framesOf(String(new Error('here').stack))[0]?.file ?? '';
  return /[/\\]instrument[/\\]dist[/\\]/.test(file) ? file : '';
}

function folderOf(file: string): string | undefined {
  return BUILT.test(file) ? file.replace(BUILT, '') : undefined;
}
