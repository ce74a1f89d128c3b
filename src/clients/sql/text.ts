import { collapseLists } from './lists.js';
import { BESIDE_VALUE, type Token } from './tokens.js';

export const MAX_TEXT = 2000;
const CUT_MARK = ' …';

/** Writes the tokens out, with a mark at the end if they are not the whole statement. */
export function writeText(tokens: readonly Token[], isWhole: boolean): string {
  const parts: string[] = [];
  let length = 0;
  /** How many of the parts leave room for the mark. */
  let fitting = 0;
  for (const { text, isSpaced } of collapseLists(withoutSigns(tokens))) {
    const part = isSpaced && length > 0 ? ` ${text}` : text;
    length += part.length;
    if (length > MAX_TEXT) break;
    parts.push(part);
    if (length <= MAX_TEXT - CUT_MARK.length) fitting = parts.length;
  }
  if (!isWhole || length > MAX_TEXT) parts.splice(fitting, Infinity, CUT_MARK);
  // Joining copies the parts, so that the text does not keep a huge statement in memory.
  return parts.join('');
}

/** The sign of a number is a part of its value. */
function withoutSigns(tokens: readonly Token[]): Token[] {
  return tokens.filter(({ key, isSpaced }, at) => {
    if (key !== '-' && key !== '+') return true;
    const number = tokens[at + 1];
    if (number?.kind !== 'value' || !expectsValue(tokens[at - 1])) return true;
    number.isSpaced = isSpaced;
    return false;
  });
}

function expectsValue(token: Token | undefined): boolean {
  if (token?.kind === 'sign') return token.key !== ')' && token.key !== ']';
  return token !== undefined && token.key !== 'END' && BESIDE_VALUE.has(token.key);
}
