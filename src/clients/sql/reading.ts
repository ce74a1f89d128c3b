import { lex, type Lexed } from './lexer.js';
import { QUOTINGS } from './quoting.js';
import { BESIDE_VALUE, keywords, type Dialect, type Token } from './tokens.js';

/** Only this many characters of a statement are read. */
export const MAX_READ = 32_768;

export interface Reading {
  /** None of them is part of a literal, however the server is set. */
  readonly tokens: Token[];
  readonly extent: 'whole' | 'start' | 'unreadable';
}

const BEFORE_STRING = keywords('DATE TIME TIMESTAMP TIMESTAMPTZ PASSWORD COMMENT SEPARATOR');

/** Finds the tokens on which every way of reading `statement` agrees. */
export function read(statement: string, dialect: Dialect): Reading {
  const isCut = statement.length > MAX_READ;
  const sql = isCut ? statement.slice(0, MAX_READ) : statement;
  const quotings = QUOTINGS[dialect];
  const usual = lex(sql, quotings[0]);
  const { tokens } = usual;
  // The cut may have split a token, such as the tag of a dollar quote.
  if (isCut && usual.ending !== 'unclosed') tokens.pop();

  const isRefused = ({ ending }: Lexed): boolean =>
    ending === 'invalid' || (ending === 'unclosed' && !isCut);
  if (isRefused(usual)) return unreadable(tokens);

  let agreed = tokens.length;
  if (sql.includes("\\'") || sql.includes('\\"')) {
    for (const quoting of quotings.slice(1)) {
      const other = lex(sql, quoting);
      const shared = countShared(tokens, other.tokens);
      if (shared >= agreed) continue;
      // A server that cannot read the text finds no literal in it, so `'O\'Brien'` costs nothing.
      // MySQL, though, runs the statements before the one that it refuses.
      const runsSome = dialect === 'mysql' && other.tokens.slice(shared).some(isSemicolon);
      if (!isRefused(other) || runsSome || hasStrayWord(tokens, shared)) agreed = shared;
    }
  }
  const isWhole = agreed === tokens.length && !isCut && usual.ending === 'complete';
  if (!isWhole) tokens.length = agreed;
  if (hasUnescapedQuote(tokens)) return unreadable(tokens);
  return { tokens, extent: isWhole ? 'whole' : 'start' };
}

const isSemicolon = (token: Token): boolean => token.key === ';';

/** Any of the quotes may be the one that lacks its partner, so only what precedes them is safe. */
function unreadable(tokens: Token[]): Reading {
  const first = tokens.findIndex((token) => token.kind === 'string');
  return { tokens: first < 0 ? tokens : tokens.slice(0, first), extent: 'unreadable' };
}

function countShared(ours: readonly Token[], theirs: readonly Token[]): number {
  let count = 0;
  while (count < ours.length && ours[count]!.start === theirs[count]?.start) count++;
  return count;
}

/** A string that is followed by a word other than a keyword may have ended at the wrong quote. */
function hasStrayWord(tokens: readonly Token[], from: number): boolean {
  return tokens.some(
    ({ kind, key }, at) =>
      at >= from && kind === 'word' && tokens[at - 1]?.kind === 'string' && !BESIDE_VALUE.has(key),
  );
}

/** In `'O'Brien', 'D'Arcy'` the quotes pair up, but leave parts of the values outside them. */
function hasUnescapedQuote(tokens: readonly Token[]): boolean {
  for (let at = 1; at < tokens.length; at++) {
    const left = tokens[at - 1]!;
    const right = tokens[at]!;
    if (right.isSpaced || (left.kind !== 'string' && right.kind !== 'string')) continue;
    const { kind, key } = left.kind === 'string' ? right : left;
    if (kind === 'value') return true;
    if (kind === 'word' && !BESIDE_VALUE.has(key) && !BEFORE_STRING.has(key)) return true;
  }
  return false;
}
