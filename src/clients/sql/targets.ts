import { isIdentifier, keywords, type Token } from './tokens.js';

/** Words that may stand between a keyword and the target that it announces. */
const MODIFIERS = keywords(`ONLY LATERAL INTO IGNORE LOW_PRIORITY HIGH_PRIORITY DELAYED
  OR REPLACE ROLLBACK ABORT FAIL IF NOT EXISTS CONCURRENTLY`);
/** Words that show that the announced target is missing. */
const NOT_TARGETS = keywords('SELECT WITH VALUES SET ON WHERE AS FROM DUAL');

/** Adds the name that follows `at`, with its schema and without quotes, if there is one. */
export function addTarget(tokens: readonly Token[], at: number, targets: Set<string>): void {
  let next = skipModifiers(tokens, at);
  let token = tokens[next];
  if (!isIdentifier(token) || NOT_TARGETS.has(token.key)) return;
  let name = unquote(token);
  while (tokens[next + 1]?.key === '.' && isIdentifier((token = tokens[(next += 2)]))) {
    name += `.${unquote(token)}`;
  }
  if (name) targets.add(name);
}

function skipModifiers(tokens: readonly Token[], at: number): number {
  let next = at + 1;
  // The last word of a statement is a name, even if it could be a modifier.
  while (next + 1 < tokens.length && MODIFIERS.has(tokens[next]!.key)) next++;
  return next;
}

/** A summary is shown on one line, so a quoted name loses its line breaks and control characters. */
export function unquote({ kind, text }: Token): string {
  if (kind === 'word') return text;
  const name = text.slice(1, -1);
  if (/^\w*$/.test(name)) return name;
  return name.replaceAll(text[0]!.repeat(2), text[0]!).replace(/[\s\p{Cc}]+/gu, ' ');
}
