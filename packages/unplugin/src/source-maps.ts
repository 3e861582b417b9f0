import { readFileSync } from 'node:fs';
import { relative, resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import remapping from '@jridgewell/remapping';
import {
  encodedMap,
  originalPositionFor,
  TraceMap,
  type SourceMapInput,
} from '@jridgewell/trace-mapping';
import type { File } from '@babel/types';
import type MagicString from 'magic-string';
import type { Locate } from './rewrite.js';

/** The map that a compiled file names in its last comment, if it can be read. */
export function linkedMap(ast: File, file: string): TraceMap | undefined {
  const link = ast.comments?.at(-1)?.value.match(/^[#@] sourceMappingURL=(\S+)/)?.[1];
  if (!link) return undefined;
  try {
    const fileUrl = pathToFileURL(file);
    const inline = /^data:[^,]*;base64,(.*)/.exec(link)?.[1];
    if (inline) return new TraceMap(Buffer.from(inline, 'base64').toString(), fileUrl.href);
    const url = new URL(link, fileUrl);
    return new TraceMap(readFileSync(url, 'utf8'), url.href);
  } catch {
    // Maps are often left out of what is shipped; the file itself is then the source.
    return undefined;
  }
}

/** The map of the plugins or loaders that ran before this one. */
export function handedMap(map: unknown): TraceMap | undefined {
  return map ? new TraceMap(map as SourceMapInput) : undefined;
}

export function locator(file: string, root: string, earlier: TraceMap | undefined): Locate {
  const fromRoot = (path: string): string => relative(root, path).replaceAll(sep, '/');
  return (line, column) => {
    const origin = earlier && originalPositionFor(earlier, { line, column });
    if (!origin?.source) return { file: fromRoot(file), line };
    const { source } = origin;
    const path = source.startsWith('file:') ? fileURLToPath(source) : resolve(file, '..', source);
    return { file: fromRoot(path), line: origin.line };
  };
}

/** The map of `output` as JSON, leading on through `earlier` when that is given. */
export function outputMap(output: MagicString, file: string, earlier?: TraceMap): string {
  const map = output.generateMap({ source: file, includeContent: true, hires: 'boundary' });
  if (!earlier) return map.toString();
  // The earlier map's sources are relative to that map, which may lie in another folder.
  const resolved = { ...encodedMap(earlier), sourceRoot: '', sources: earlier.resolvedSources };
  return remapping([map.toString(), JSON.stringify(resolved)], () => null).toString();
}
