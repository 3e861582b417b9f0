// JSON with comments and trailing commas, as editors of JSONC files accept it.
import { type Node, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser';

const PROBLEMS: Partial<Record<ReturnType<typeof printParseErrorCode>, string>> = {
  InvalidSymbol: 'text and keys need straight double quotes',
  InvalidNumberFormat: 'this is not a number',
  UnexpectedEndOfNumber: 'this is not a number',
  PropertyNameExpected: 'expected a key',
  ValueExpected: 'expected a value',
  ColonExpected: 'expected a colon',
  CommaExpected: 'expected a comma',
  CloseBraceExpected: 'expected }',
  CloseBracketExpected: 'expected ]',
  EndOfFileExpected: 'expected the end of the file',
  UnexpectedEndOfComment: 'this comment is not closed',
  UnexpectedEndOfString: 'this string has no closing quote',
  InvalidUnicode: 'a backslash in this string must be written twice',
  InvalidEscapeCharacter: 'a backslash in this string must be written twice',
  InvalidCharacter: 'this string holds a tab or another control character',
};

/** Throws an error that gives the line and the column, and none of the text, which may be secret. */
export function parseJson(text: string): unknown {
  function fail(problem: string, offset: number): never {
    const lines = text.slice(0, offset).split(/\r\n?|\n/);
    throw new Error(`line ${lines.length}, column ${(lines.at(-1) ?? '').length + 1}: ${problem}`);
  }

  function valueOf({ type, value, children = [] }: Node): unknown {
    if (type === 'array') return children.map(valueOf);
    if (type !== 'object') return value;
    const members = new Map<unknown, unknown>();
    for (const member of children) {
      const [key, given] = member.children as [Node, Node];
      if (members.has(key.value)) fail('this key is given twice', key.offset);
      members.set(key.value, valueOf(given));
    }
    return Object.fromEntries(members);
  }

  const errors: ParseError[] = [];
  const tree = treeOf(text, errors);
  // Text that was copied from a web page is often indented with no-break spaces, which are skipped.
  const first = errors.find(
    ({ offset, length }) => !/^\s+$/.test(text.slice(offset, offset + length)),
  );
  if (first) fail(PROBLEMS[printParseErrorCode(first.error)] ?? 'this is not JSON', first.offset);
  if (!tree) throw new Error('it is empty; write {} for no settings');
  return valueOf(tree);
}

function treeOf(text: string, errors: ParseError[]): Node | undefined {
  try {
    return parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  } catch {
    // The parser throws only when it runs out of stack.
    throw new Error('it is nested too deeply');
  }
}
