// GraphQL's errors quote the values that they refuse, and a resolver's error may quote anything.
// Unlike other repeats, these are hidden however short they are, and before the text is cut.
import { attempt } from '../runtime/faults.js';
import type { Rules } from '../values/rules.js';
import { FILTERED } from '../values/text.js';
import { type GraphQLRequest, MOST_PARSED, parseJson } from './request.js';

const MOST_SECRETS = 200;
const MOST_VALUES = 10_000;

/** Shorter secrets are hidden only as whole words, or they would match all over a stack. */
const SHORTEST_IN_WORDS = 6;

/** The token that a syntax error quotes is in no place that the parser could judge. */
const SYNTAX_QUOTE = /(Syntax Error: [^"\n]*)"[^\n]*/g;

/** The rules for the line of a GraphQL request. */
export function rulesFor(request: GraphQLRequest, rules: Rules): Rules {
  const { standIns } = request;
  let hide: ((text: string) => string) | undefined;
  return {
    ...rules,
    replace(key, value, path) {
      let shown = standIns.has(value) ? standIns.get(value) : value;
      const inError = path[0] === 'error' || (path[0] === 'graphql' && path[1] === 'errors');
      if (inError && typeof value === 'string') shown = (hide ??= hider(request, rules))(value);
      return rules.replace ? rules.replace(key, shown, path) : shown;
    },
  };
}

function hider(request: GraphQLRequest, rules: Rules): (text: string) => string {
  const secrets = request.opaque ? undefined : attempt(undefined, () => secretsOf(request, rules));
  if (!secrets) return keepOnlyFrames;
  const sorted = [...secrets].filter(Boolean).sort((a, b) => b.length - a.length);
  return (text) => {
    if (text.length > MOST_PARSED) return keepOnlyFrames(text);
    // Pieces between secrets are searched apart, so that no secret is found inside a marker.
    let pieces = [text.replace(SYNTAX_QUOTE, `$1${FILTERED}`)].flatMap(splitAt(FILTERED));
    for (const secret of sorted) {
      // The client chooses the secrets and much of the text, and must not choose the time too.
      if (pieces.length > MOST_SECRETS) return keepOnlyFrames(text);
      if (text.includes(secret)) pieces = pieces.flatMap(splitAt(secret));
    }
    return pieces.join(FILTERED);
  };
}

function splitAt(secret: string): (text: string) => string[] {
  if (secret.length >= SHORTEST_IN_WORDS) return (text) => text.split(secret);
  const word = new RegExp(`(?<![A-Za-z\\d])${secret.replace(/\W/g, '\\$&')}(?![A-Za-z\\d])`);
  return (text) => text.split(word);
}

/** For a request whose secrets are not known: a type, a code and a stack's frames are safe. */
function keepOnlyFrames(text: string): string {
  if (/^(?:[A-Z_]{1,64}|[A-Za-z]{0,64}(?:Error|Exception))$/.test(text)) return text;
  const lead = /^(?:\w{1,64}: )?(?:Syntax Error: [A-Za-z ]{0,64})?/.exec(text)?.[0] ?? '';
  const frames = text.slice(-MOST_PARSED).match(/\n {4}at [^\n]*/g) ?? [];
  return `${/Error: /.test(lead) ? lead : ''}${FILTERED}${frames.join('')}`;
}

/** Every way in which an error may spell the request's secrets. Undefined if there are too many. */
function secretsOf(request: GraphQLRequest, rules: Rules): Set<string> | undefined {
  const secrets = new Set<string>();
  let room = MOST_VALUES;

  function add(text: string): void {
    // A block string is printed with its lines indented anew.
    const lines = text.split(/[\r\n]+/, MOST_SECRETS + 1).map((line) => line.trim());
    for (const form of [text, ...lines]) secrets.add(form).add(JSON.stringify(form).slice(1, -1));
    if (lines.length > MOST_SECRETS) room = -1;
  }

  function walk(value: unknown, secret: boolean, path: string[]): void {
    if (secret && (typeof value === 'string' || typeof value === 'number')) add(String(value));
    if (typeof value !== 'object' || value === null) return;
    for (const [key, member] of Object.entries(value)) {
      if (--room < 0 || secrets.size > MOST_SECRETS) return;
      const place = [...path, key];
      const hidden =
        secret ||
        rules.keyInfo(key).secret ||
        (path.length === 2 && request.isSecretVariable(key)) ||
        (!!rules.replace && rules.replace(key, member, place) !== member);
      if (place.length > rules.limits.depth + 20) room = -1;
      else walk(member, hidden, place);
    }
  }

  for (const literal of request.literals) {
    if (secrets.size > MOST_SECRETS) break;
    if (literal.startsWith('"""')) {
      add(literal.slice(3, -3));
      add(literal.slice(3, -3).replaceAll('\\"""', '"""'));
    } else if (literal.startsWith('"')) {
      add(literal.slice(1, -1));
      // JSON has all of GraphQL's escapes but `\u{…}`, and refuses a bare tab.
      const value = parseJson(literal.replaceAll('\t', '\\t'));
      if (typeof value !== 'string') return undefined;
      add(value);
    } else {
      add(literal);
      if (!Number.isNaN(Number(literal))) add(String(Number(literal)));
    }
  }
  for (const variables of request.variables) walk(variables, false, ['params', 'variables']);
  return room < 0 || secrets.size > MOST_SECRETS ? undefined : secrets;
}
