// JSON, with comments and trailing commas. `JSON.parse` will not do: its errors quote the text,
// which may hold secrets, they lack the line, and it drops a repeated key without a word.

const SPACE = /\s+|\/\/.*|\/\*[^]*?\*\//y;
const WORD = /(?:true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)(?![\w.])/y;
const PLAIN_TEXT = /[^"\\\x00-\x1f]+/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const DEEPEST = 100;

/** Throws an error that gives the line and the column, and nothing of the text. */
export function parseJson(text: string): unknown {
  let at = 0;

  function fail(problem: string, place = at): never {
    const lines = text.slice(0, place).split(/\r\n?|\n/);
    throw new Error(`line ${lines.length}, column ${(lines.at(-1) ?? '').length + 1}: ${problem}`);
  }

  function expected(what: string): never {
    return fail(at < text.length ? `expected ${what}` : `the file ends where ${what} should be`);
  }

  function match(pattern: RegExp): string | undefined {
    pattern.lastIndex = at;
    const found = pattern.exec(text)?.[0];
    at += found?.length ?? 0;
    return found;
  }

  function peek(): string | undefined {
    while (match(SPACE));
    return text[at];
  }

  function take(sign: string): boolean {
    const found = peek() === sign;
    if (found) at++;
    return found;
  }

  function string(): string {
    const start = at++;
    while (match(PLAIN_TEXT) ?? match(ESCAPE));
    if (text[at] === '\\') fail('a backslash in a string must be written twice');
    if (text[at] === '\t') fail('a tab in a string must be written as \\t');
    if (text[at] !== '"') expected('the closing quote');
    return JSON.parse(text.slice(start, ++at)) as string;
  }

  function members(closer: string, member: () => void): void {
    while (!take(closer)) {
      member();
      if (peek() !== closer && !take(',')) expected(`a comma or ${closer}`);
    }
  }

  function object(depth: number): unknown {
    const entries = new Map<string, unknown>();
    members('}', () => {
      if (peek() !== '"') expected('a key in straight double quotes');
      const start = at;
      const key = string();
      if (entries.has(key)) fail('this key is given twice', start);
      if (!take(':')) expected('a colon');
      entries.set(key, value(depth + 1));
    });
    return Object.fromEntries(entries);
  }

  function value(depth: number): unknown {
    if (depth > DEEPEST) fail(`more than ${DEEPEST} levels of nesting`);
    if (peek() === '"') return string();
    if (take('{')) return object(depth);
    if (take('[')) {
      const items: unknown[] = [];
      members(']', () => items.push(value(depth + 1)));
      return items;
    }
    return JSON.parse(match(WORD) ?? expected('a value (text needs straight double quotes)'));
  }

  if (peek() === undefined) throw new Error('it is empty; write {} for no settings');
  const result = value(0);
  if (peek() !== undefined) expected('the end of the file');
  return result;
}
