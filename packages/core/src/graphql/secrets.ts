// GraphQL's errors quote the values that they refuse, and a resolver's error may quote anything.
// Unlike other repeats, these are hidden however short they are, and before the text is cut.
import { attempt } from '../runtime/faults.js';
import { isLabel, repeatFinder } from '../secrets/repeats.js';
import { MARGIN, type Rules } from '../secrets/rules.js';
import type { Secrecy } from '../secrets/keys.js';
import { dependsOnNeighbours, isSecretMember } from '../secrets/members.js';
import { type Span, matches, replaceSpans } from '../secrets/spans.js';
import { startOfFrames } from '../model/frames.js';
import { FILTERED, TRUNCATED } from '../model/text.js';
import { type GraphQLRequest, parseJson } from './request.js';

const MOST_SECRETS = 200;
/** The work of searching the variables. A member is one step, and its key more the first time. */
const MOST_STEPS = 12_000;
const NEW_KEY = 16;

/** A syntax error quotes a token, and without a parse it is unknown whether that is a secret. */
const findSyntaxQuotes = matches(/(Syntax Error: [^"\n]*)(?:"[^\n]*)?/g);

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
  const secrets = request.secretsUnknown
    ? undefined
    : attempt(undefined, () => secretsOf(request, rules));
  if (!secrets) return keepOnlyFrames;
  const findRepeats = repeatFinder(secrets, 1);
  const { string: limit } = rules.limits;
  return (text) => {
    const end = startOfFrames(text);
    const head = text.slice(0, Math.min(end, limit + MARGIN));
    const found: Span[] = [];
    findSyntaxQuotes(head, found);
    findRepeats(head, found);
    if (end <= limit) return replaceSpans(head, found) + text.slice(end);
    return `${replaceSpans(head, found, limit)} ${TRUNCATED}${text.slice(end)}`;
  };
}

/** For a request whose secrets are not known: a type, a code and a stack's frames are safe. */
function keepOnlyFrames(text: string): string {
  if (isLabel(text)) return text;
  const lead = /^(?:\w{1,64}: )?(?:Syntax Error: [A-Za-z ]{0,64})?/.exec(text)?.[0] ?? '';
  return `${/Error: /.test(lead) ? lead : ''}${FILTERED}${text.slice(startOfFrames(text))}`;
}

/** The request's secrets. Undefined if there are too many. */
function secretsOf(request: GraphQLRequest, rules: Rules): Set<string> | undefined {
  const secrets = new Set<string>();
  const judged = new Map<string, Secrecy>();
  let room = MOST_STEPS;

  function judge(name: string): Secrecy {
    let secrecy = judged.get(name);
    if (!secrecy) {
      room -= NEW_KEY + name.length / 2;
      judged.set(name, (secrecy = rules.judge(name)));
    }
    return secrecy;
  }

  function add(text: string): void {
    // A block string is printed with its lines indented anew.
    const lines = text.split(/[\r\n]+/, MOST_SECRETS + 1).map((line) => line.trim());
    for (const form of [text, ...lines]) secrets.add(form);
    if (lines.length > MOST_SECRETS) room = -1;
  }

  function walk(value: unknown, secret: boolean, path: string[]): void {
    if (secret && (typeof value === 'string' || typeof value === 'number')) add(String(value));
    if (typeof value !== 'object' || value === null) return;
    const isList = Array.isArray(value);
    for (const index of isList ? value.keys() : Object.keys(value)) {
      const member = (value as Record<string, unknown>)[index];
      // A long list of numbers or words is ordinary input, and takes little time to pass.
      const plainItem = isList && !secret && !rules.replace && typeof member !== 'object';
      if ((room -= plainItem ? 1 / 8 : 1) < 0 || secrets.size > MOST_SECRETS) return;
      if (plainItem) continue;
      const key = String(index);
      const place = [...path, key];
      const suspect = !secret && !isList && (judge(key) !== 'none' || dependsOnNeighbours(key));
      if (suspect) room -= 3;
      const hidden =
        secret ||
        (suspect && isSecretMember(value, key, member, { judge })) ||
        (path.length === 2 && request.isSecretVariable(key)) ||
        (!!rules.replace && rules.replace(key, member, place) !== member);
      if (place.length > rules.limits.depth + 20) room = -1;
      else walk(member, hidden, place);
    }
  }

  for (const literal of request.literals) {
    if (secrets.size > MOST_SECRETS || (room -= NEW_KEY) < 0) return undefined;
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
