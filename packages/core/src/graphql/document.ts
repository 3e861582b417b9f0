// Reads a GraphQL document for its operations and its secrets. It follows the whole grammar of
// requests, because text that it merely skimmed could hide a secret in a place that it missed.
import type { Rules } from '../values/rules.js';
import { FILTERED } from '../values/text.js';

export interface Operation {
  type?: string | undefined;
  name?: string | undefined;
}

export interface Document {
  readonly operations: Operation[];
  /** The document without its comments and secret values. */
  readonly text: string;
  /** The secret literals, as they were written. */
  readonly literals: string[];
  /** The variables that are given to secret arguments. */
  readonly variables: Set<string>;
}

const IGNORED = /[\s,]*/y;
const COMMENT = /#[^\r\n]*/y;
const TOKEN =
  /[A-Za-z_]\w*|[!$():=@[\]{}]|\.{3}|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\w.])|"""(?:\\"""|(?!""")[^])*(?:"""|$)|"(?:[^"\\\r\n]|\\.)*"/y;
const NAME = /^[A-Za-z_]/;
const DEEPEST = 100;

/** A thrown symbol has no stack to pay for. */
const UNPARSABLE = Symbol('unparsable');

interface Cut {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** Undefined if the text is not a document that a server would run. */
export function parseDocument(source: string, rules: Rules): Document | undefined {
  try {
    return new Parser(source, rules).document();
  } catch {
    return undefined;
  }
}

class Parser {
  /** The next token, which is empty at the end, and where it starts. */
  private token = '';
  private start = 0;
  private depth = 0;
  private readonly cuts: Cut[] = [];
  private readonly literals: string[] = [];
  private readonly variables = new Set<string>();
  /** Whether a default is secret depends on uses of its variable that come later. */
  private readonly defaults: { name: string; cuts: Cut[]; literals: string[] }[] = [];

  constructor(
    private readonly source: string,
    private readonly rules: Rules,
  ) {}

  document(): Document {
    const { source, cuts, literals, variables } = this;
    const operations: Operation[] = [];
    this.next();
    do this.definition(operations);
    while (this.token);

    for (const fallback of this.defaults.filter(({ name }) => variables.has(name))) {
      fallback.cuts.forEach((cut) => cuts.push(cut));
      fallback.literals.forEach((literal) => literals.push(literal));
    }
    let text = '';
    let done = 0;
    for (const cut of cuts.sort((a, b) => a.start - b.start)) {
      if (cut.start < done) continue;
      text += source.slice(done, cut.start) + cut.text;
      done = cut.end;
    }
    return { operations, text: text + source.slice(done), literals, variables };
  }

  private definition(operations: Operation[]): void {
    if (this.token.startsWith('"')) this.next();
    const type = this.token === '{' ? 'query' : this.name();
    const name = NAME.test(this.token) ? this.name() : undefined;
    if (/^(?:query|mutation|subscription)$/.test(type)) operations.push({ type, name });
    else if (type !== 'fragment') throw UNPARSABLE;
    if (this.token === '(') this.list('(', ')', () => this.variableDefinition());
    if (type === 'fragment') {
      this.expect('on');
      this.name();
    }
    this.directives();
    this.selections();
  }

  private variableDefinition(): void {
    if (this.token.startsWith('"')) this.next();
    this.expect('$');
    const name = this.name();
    if (this.isSecret([name])) this.variables.add(name);
    this.expect(':');
    while (this.skip('['));
    this.name();
    while (this.skip('!') || this.skip(']'));
    if (this.skip('=')) {
      // Read twice: as it stands, and as it would be if the variable turns out to be secret.
      const { token, start } = this;
      const [cuts, literals] = [this.cuts.length, this.literals.length];
      this.value([name], true);
      this.defaults.push({
        name,
        cuts: this.cuts.splice(cuts),
        literals: this.literals.splice(literals),
      });
      Object.assign(this, { token, start });
      this.value([name], false);
    }
    this.directives();
  }

  private selections(): void {
    this.list('{', '}', () => {
      if (this.skip('...')) {
        if (this.skip('on') || NAME.test(this.token)) this.name();
      } else {
        const alias = this.name();
        this.arguments(this.skip(':') ? this.name() : alias);
      }
      this.directives();
      if (this.token === '{') this.selections();
    });
  }

  private directives(): void {
    while (this.skip('@')) this.arguments(this.name());
  }

  /** Everything given to `changePassword` is secret, whatever the arguments are called. */
  private arguments(field: string): void {
    if (this.token !== '(') return;
    const secret = this.rules.keyInfo(field).secret;
    this.list('(', ')', () => this.member([], secret));
  }

  private member(parents: string[], secret: boolean): void {
    const path = [...parents, this.name()];
    this.expect(':');
    this.value(path, secret || this.isSecret(path));
  }

  private value(path: string[], secret: boolean): void {
    const { token, start } = this;
    if (token === '[') return this.list('[', ']', () => this.value(path, secret));
    if (token === '{') return this.list('{', '}', () => this.member(path, secret));
    if (this.skip('$')) {
      const name = this.name();
      if (secret) this.variables.add(name);
      return;
    }
    if (!/^["\w-]/.test(token)) throw UNPARSABLE;
    if (secret) {
      this.cuts.push({ start, end: start + token.length, text: `"${FILTERED}"` });
      if (!/^(?:true|false|null)$/.test(token)) this.literals.push(token);
    }
    this.next();
  }

  /** The user's paths and functions see an argument as if it were a variable. */
  private isSecret(path: string[]): boolean {
    const { keyInfo, replace } = this.rules;
    const key = path.at(-1) as string;
    if (keyInfo(key).secret) return true;
    const { token } = this;
    const value = token.startsWith('"') ? token.slice(1, -1) : token;
    return !!replace && replace(key, value, ['params', 'variables', ...path]) !== value;
  }

  private list(open: string, close: string, item: () => void): void {
    if (++this.depth > DEEPEST) throw UNPARSABLE;
    this.expect(open);
    while (!this.skip(close)) item();
    this.depth--;
  }

  private name(): string {
    const { token } = this;
    if (!NAME.test(token)) throw UNPARSABLE;
    this.next();
    return token;
  }

  private expect(token: string): void {
    if (!this.skip(token)) throw UNPARSABLE;
  }

  private skip(token: string): boolean {
    if (this.token !== token) return false;
    this.next();
    return true;
  }

  private next(): void {
    let start = this.start + this.token.length;
    for (;;) {
      start += this.match(IGNORED, start).length;
      if (this.source[start] !== '#') break;
      const end = start + this.match(COMMENT, start).length;
      this.cuts.push({ start, end, text: '' });
      start = end;
    }
    this.start = start;
    this.token = this.match(TOKEN, start);
    if (!this.token && start < this.source.length) throw UNPARSABLE;
  }

  private match(pattern: RegExp, at: number): string {
    pattern.lastIndex = at;
    return pattern.exec(this.source)?.[0] ?? '';
  }
}
