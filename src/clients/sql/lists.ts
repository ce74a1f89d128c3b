import type { Token } from './tokens.js';

const isValue = ({ kind }: Token): boolean =>
  kind === 'value' || kind === 'string' || kind === 'parameter';

/** Deeper lists are left as they are, which keeps the time linear. */
const MAX_DEPTH = 8;

/** Keeps the first item of each list of values, so that a list's length does not change the text. */
export function collapseLists(tokens: readonly Token[]): Token[] {
  const kept: Token[] = [];
  /** Where the repeats of an item end, by where they start. */
  let repeats: Map<number, number> | undefined;
  let depth = 0;
  for (let at = 0; at < tokens.length; at++) {
    at = repeats?.get(at) ?? at;
    const token = tokens[at];
    if (token === undefined) break;
    kept.push(token);
    if (token.key === '(' || token.key === '[') depth++;
    else if (token.key === ')' || token.key === ']') depth = Math.max(depth - 1, 0);
    const found = depth <= MAX_DEPTH ? findRepeats(tokens, at) : undefined;
    if (found && found[1] > found[0]) (repeats ??= new Map()).set(...found);
  }
  if (repeats) renumber(kept);
  return kept;
}

function findRepeats(tokens: readonly Token[], at: number): [number, number] | undefined {
  const { key } = tokens[at]!;
  if (key === 'IN' || key === 'ARRAY') {
    if (tokens[at + 1]?.key !== (key === 'IN' ? '(' : '[')) return undefined;
    return repeatsOf(tokens, at + 2, endOfItem(tokens, at + 2), [',']);
  }
  if ((key === 'VALUES' || key === 'VALUE') && startsRow(tokens, at + 1)) {
    // Rows need not be alike: one has DEFAULT where another has a value.
    const first = endOfRow(tokens, at + 1);
    let end = first;
    while (tokens[end]?.key === ',' && startsRow(tokens, end + 1)) end = endOfRow(tokens, end + 1);
    return key === 'VALUE' && tokens[at - 1]?.key !== ')' ? undefined : [first, end];
  }
  if (key === 'SELECT' && tokens[at - 1]?.key === ')') {
    // knex writes the rows of an insert for SQLite as `select ? as a union all select ? as a`.
    let end = at + 1;
    while (end < tokens.length && tokens[end]!.key !== 'UNION' && tokens[end]!.key !== '(') {
      if (tokens[end++]!.key === ')') return undefined;
    }
    return repeatsOf(tokens, at, end, ['UNION', 'ALL']);
  }
  return undefined;
}

const startsRow = (tokens: readonly Token[], at: number): boolean =>
  tokens[tokens[at]?.key === 'ROW' ? at + 1 : at]?.key === '(';

function endOfRow(tokens: readonly Token[], start: number): number {
  let at = tokens[start]!.key === 'ROW' ? start + 1 : start;
  do at = endOfItem(tokens, at + 1);
  while (tokens[at]?.key === ',');
  return at + 1;
}

/** Finds the comma or closing bracket that ends an item. */
function endOfItem(tokens: readonly Token[], start: number): number {
  let at = start;
  for (let depth = 0; at < tokens.length; at++) {
    const { key } = tokens[at]!;
    if (key === '(' || key === '[') depth++;
    else if (key === ')' || key === ']' ? depth-- === 0 : key === ',' && depth === 0) break;
  }
  return at;
}

/** Finds the run of items after the one from `start` to `end` that differ from it only in values. */
function repeatsOf(
  tokens: readonly Token[],
  start: number,
  end: number,
  separator: readonly string[],
): [number, number] {
  for (let from = end; ;) {
    let at = from;
    for (let offset = -separator.length; offset < end - start; offset++) {
      const token = tokens[at++];
      // A long statement is cut in the middle of an item.
      if (token === undefined) return [end, tokens.length];
      const isAlike =
        offset < 0 ? token.key === separator.at(offset) : areAlike(token, tokens[start + offset]!);
      if (!isAlike) return [end, from];
    }
    const after = tokens[at]?.key;
    if (separator[0] === ',' && after !== undefined && !/^[,)\]]$/.test(after)) return [end, from];
    from = at;
  }
}

const areAlike = (one: Token, other: Token): boolean =>
  one.text === other.text || (isValue(one) && isValue(other));

/** Closes the gaps that the dropped items leave among `$1, $2, …`. */
function renumber(tokens: readonly Token[]): void {
  const numbered = tokens.filter(({ kind, text }) => kind === 'parameter' && /^.\d/.test(text));
  const numberOf = ({ text }: Token): number => Number(text.slice(1));
  const numbers = [...new Set(numbered.map(numberOf))].toSorted((a, b) => a - b);
  const ranks = new Map(numbers.map((number, index) => [number, index + 1]));
  for (const token of numbered) token.text = `${token.text[0]}${ranks.get(numberOf(token))}`;
}
