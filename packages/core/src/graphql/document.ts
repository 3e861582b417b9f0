// Reads a GraphQL document for its operations and its secrets. It follows the whole grammar of
// requests, because text that it merely skimmed could hide a secret in a place that it missed.
import { read } from '../model/kinds.js';
import type { Rules } from '../secrets/rules.js';
import { type Secrecy, isSecret } from '../secrets/keys.js';
import { dependsOnNeighbours, isSecretMember } from '../secrets/members.js';
import { type Span, endOfMatch, replaceSpans } from '../secrets/spans.js';
import { FILTERED } from '../model/text.js';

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

/** The steps that the documents of one request may take. A token is one step. */
export interface Steps {
  left: number;
}

/** Judging a name takes about as long as reading so many tokens, and much longer the first time. */
const NAME_STEPS = 5;
const NEW_NAME_STEPS = 20;

/** A literal, or a variable with its `$`. */
interface Leaf {
  readonly start: number;
  readonly token: string;
  secret: boolean;
}

/** An argument, a field of an input object or a default, and where its leaves are in the list. */
interface Member {
  readonly name: string;
  readonly from: number;
  readonly to: number;
}

/** Undefined if the text is not a document that a server would run, or takes too many steps. */
export function parseDocument(
  source: string,
  given: object,
  rules: Rules,
  steps: Steps,
): Document | undefined {
  if (steps.left <= 0) return undefined;
  try {
    return new Parser(source, given, rules, steps).document();
  } catch {
    steps.left -= 20 * NAME_STEPS;
    return undefined;
  }
}

class Parser {
  /** The next token, which is empty at the end, and where it starts. */
  private token = '';
  private start = 0;
  private depth = 0;
  private firstField: string | undefined;
  private readonly cuts: Span[] = [];
  private readonly leaves: Leaf[] = [];
  private readonly variables = new Set<string>();
  /** Whether a default is secret depends on uses of its variable that come later. */
  private readonly defaults: Member[] = [];
  private readonly judged = new Map<string, Secrecy>();
  /** The names that lead to the value which is being read. */
  private readonly path: string[] = [];

  /** `given` are the request's variables. */
  constructor(
    private readonly source: string,
    private readonly given: object,
    private readonly rules: Rules,
    private readonly steps: Steps,
  ) {}

  document(): Document {
    const { source, cuts, leaves, variables } = this;
    const operations: Operation[] = [];
    this.next();
    do this.definition(operations);
    while (this.token);

    for (const { token, secret } of leaves) {
      if (secret && token[0] === '$') variables.add(token.slice(1));
    }
    for (const member of this.defaults) if (variables.has(member.name)) this.hide(member);
    const literals: string[] = [];
    for (const { start, token, secret } of leaves) {
      if (!secret || token[0] === '$') continue;
      cuts.push({ start, end: start + token.length, text: `"${FILTERED}"` });
      if (!/^(?:true|false|null)$/.test(token)) literals.push(token);
    }
    return { operations, text: replaceSpans(source, cuts), literals, variables };
  }

  private definition(operations: Operation[]): void {
    if (this.token.startsWith('"')) this.next();
    const type = this.token === '{' ? 'query' : this.name();
    const name = NAME.test(this.token) ? this.name() : undefined;
    if (!/^(?:query|mutation|subscription|fragment)$/.test(type)) throw UNPARSABLE;
    if (this.token === '(') this.list('(', ')', () => this.variableDefinition());
    if (type === 'fragment') {
      this.expect('on');
      this.name();
    }
    this.directives();
    this.firstField = undefined;
    this.selections();
    // An operation without a name is known by the first thing that it asks for.
    if (type !== 'fragment') operations.push({ type, name: name ?? this.firstField });
  }

  private variableDefinition(): void {
    if (this.token.startsWith('"')) this.next();
    this.expect('$');
    const name = this.name();
    if (this.isSecret(name)) this.variables.add(name);
    this.expect(':');
    while (this.skip('['));
    this.name();
    while (this.skip('!') || this.skip(']'));
    if (this.skip('=')) this.defaults.push(this.member(name, false));
    this.directives();
  }

  private selections(): void {
    this.list('{', '}', () => {
      if (this.skip('...')) {
        if (this.skip('on') || NAME.test(this.token)) this.name();
      } else {
        const alias = this.name();
        const field = this.skip(':') ? this.name() : alias;
        if (!field.startsWith('__') || field === '__schema') this.firstField ??= field;
        this.arguments(field);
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
    this.members('(', ')', isSecret(this.judge(field)));
  }

  private judge(name: string): Secrecy {
    let secrecy = this.judged.get(name);
    this.steps.left -= secrecy ? NAME_STEPS : NEW_NAME_STEPS + name.length / 4;
    if (!secrecy) this.judged.set(name, (secrecy = this.rules.judge(name)));
    return secrecy;
  }

  private members(open: string, close: string, secret: boolean): void {
    const members: Member[] = [];
    this.list(open, close, () => {
      const name = this.name();
      this.expect(':');
      members.push(this.member(name, secret || this.isSecret(name)));
    });
    const { personal, replace } = this.rules;
    const isSuspect = ({ name }: Member): boolean =>
      personal || this.judged.get(name) !== 'none' || dependsOnNeighbours(name);
    const suspects = secret ? [] : members.filter(isSuspect);
    if (suspects.length === 0) return;
    // As in any object, one member may give another away: `{ name: "apiKey", value: $value }`.
    const values = Object.fromEntries(members.map((member) => [member.name, this.dataOf(member)]));
    for (const member of suspects) {
      this.steps.left -= NAME_STEPS;
      const { name } = member;
      const value = values[name];
      // Whether a member is personal can depend on its variable's value, and on its neighbours.
      const isPersonal = personal && replace?.(name, value, this.pathTo(name), values) !== value;
      if (isPersonal || isSecretMember(values, name, value, this.rules)) this.hide(member);
    }
  }

  private dataOf({ from, to }: Member): unknown {
    const token = (to === from + 1 && this.leaves[from]?.token) || '';
    if (token[0] === '$') return read(this.given, token.slice(1)) ?? {};
    return token ? unquoted(token) : {};
  }

  private hide({ from, to }: Member): void {
    this.steps.left -= (to - from) / 8;
    for (let at = from; at < to; at++) (this.leaves[at] as Leaf).secret = true;
  }

  private member(name: string, secret: boolean): Member {
    const from = this.leaves.length;
    this.path.push(name);
    this.value(secret);
    this.path.pop();
    return { name, from, to: this.leaves.length };
  }

  private value(secret: boolean): void {
    const { token, start } = this;
    if (token === '[') return this.list('[', ']', () => this.value(secret));
    if (token === '{') return this.members('{', '}', secret);
    if (!/^["$\w-]/.test(token)) throw UNPARSABLE;
    this.next();
    this.steps.left--;
    this.leaves.push({ start, token: token === '$' ? `$${this.name()}` : token, secret });
  }

  /** The user's paths and functions see an argument as if it were a variable. */
  private isSecret(name: string): boolean {
    const { replace } = this.rules;
    if (isSecret(this.judge(name))) return true;
    const value = unquoted(this.token);
    return !!replace && replace(name, value, this.pathTo(name)) !== value;
  }

  private pathTo(name: string): string[] {
    return ['params', 'variables', ...this.path, name];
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
    const { source, steps } = this;
    let start = endOfMatch(IGNORED, source, this.start + this.token.length);
    while (--steps.left > 0 && source[start] === '#') {
      const end = endOfMatch(COMMENT, source, start);
      this.cuts.push({ start, end, text: '' });
      start = endOfMatch(IGNORED, source, end);
    }
    this.start = start;
    this.token = source.slice(start, endOfMatch(TOKEN, source, start));
    if (steps.left <= 0 || (!this.token && start < source.length)) throw UNPARSABLE;
  }
}

function unquoted(token: string): string {
  return token.startsWith('"') ? token.slice(1, -1) : token;
}
