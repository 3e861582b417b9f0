// The template language of `text`: `$name`, `${path}`, `$(optional part)` and `$$`.
import { refuse } from '../model/options.js';

const VARIABLES = ['date', 'time', 'level', 'levelpad', 'message', 'metadata', 'node'] as const;

export type Variable = (typeof VARIABLES)[number];

export type Part =
  | { readonly type: 'literal'; readonly text: string }
  | { readonly type: 'variable'; readonly name: Variable }
  | { readonly type: 'field'; readonly path: string }
  | { readonly type: 'optional'; readonly parts: readonly Part[] };

const TOKEN = /\$\{[^}]*\}|\$[$(]|\$[a-z]\w*|\$|[()]|[^$()]+/gi;

export function parseTemplate(template: string, option: string): Part[] {
  const tokens = template.matchAll(TOKEN);

  function parse(optional: boolean): Part[] {
    const parts: Part[] = [];
    // Parentheses inside an optional part are text, as long as they come in pairs.
    let open = 0;
    for (let next = tokens.next(); !next.done; next = tokens.next()) {
      const [token] = next.value;
      if (token === '(') open++;
      else if (token === ')' && optional && open-- === 0) return parts;
      parts.push(token === '$(' ? { type: 'optional', parts: parse(true) } : partOf(token, option));
    }
    return optional ? refuse(option, 'a template with a ) for each $(', template) : parts;
  }
  return parse(false);
}

function partOf(token: string, option: string): Part {
  if (token === '$$') return { type: 'literal', text: '$' };
  if (!token.startsWith('$')) return { type: 'literal', text: token };

  const path = token.startsWith('${') ? token.slice(2, -1).trim() : '';
  const name = VARIABLES.find((variable) => variable === (path || token.slice(1)));
  if (name && !path) return { type: 'variable', name };
  // No field can have these names, so `${time}` can only mean `$time`.
  if (name === 'time' || name === 'level') return { type: 'variable', name };
  if (path) return { type: 'field', path };

  const known = VARIABLES.map((variable) => `$${variable}`).join(', ');
  return refuse(`a $ in ${option}`, `one of ${known}, \${field}, $(part) or $$`, token);
}

/** The fields that a template names, at any depth. */
export function fieldsOf(parts: readonly Part[]): string[] {
  return parts.flatMap((part) =>
    part.type === 'field' ? [part.path] : part.type === 'optional' ? fieldsOf(part.parts) : [],
  );
}
