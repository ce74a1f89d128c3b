import type { Dialect } from './tokens.js';

/** One way in which a server may be set to read quotes. */
export interface Quoting {
  readonly dialect: Dialect;
  /** The quotes inside which a backslash escapes the next character. */
  readonly escapesIn: string;
}

/** The default first. We cannot see a connection's settings, so any of them may be in force. */
export const QUOTINGS: Record<Dialect, readonly [Quoting, ...Quoting[]]> = {
  // standard_conforming_strings on, and off.
  postgresql: [
    { dialect: 'postgresql', escapesIn: '' },
    { dialect: 'postgresql', escapesIn: "'" },
  ],
  // The default sql_mode, ANSI_QUOTES, and NO_BACKSLASH_ESCAPES.
  mysql: [
    { dialect: 'mysql', escapesIn: `'"` },
    { dialect: 'mysql', escapesIn: "'" },
    { dialect: 'mysql', escapesIn: '' },
  ],
  sqlite: [{ dialect: 'sqlite', escapesIn: '' }],
};

export const UNCLOSED = -1;
const BACKSLASH = 0x5c;

/** The offset after the quote that closes the one at `start`. A doubled quote closes nothing. */
export function endOfQuoted(sql: string, start: number, hasEscapes: boolean): number {
  const quote = sql[start]!;
  for (let at = sql.indexOf(quote, start + 1); at >= 0; at = sql.indexOf(quote, at + 1)) {
    if (hasEscapes && isEscaped(sql, at)) continue;
    if (sql[at + 1] !== quote) return at + 1;
    at++;
  }
  return UNCLOSED;
}

function isEscaped(sql: string, at: number): boolean {
  let count = 0;
  while (sql.charCodeAt(at - count - 1) === BACKSLASH) count++;
  return count % 2 === 1;
}

export function endOfDelimited(sql: string, from: number, delimiter: string): number {
  const at = sql.indexOf(delimiter, from);
  return at < 0 ? UNCLOSED : at + delimiter.length;
}

/** Only PostgreSQL nests comments. */
export function endOfBlockComment(sql: string, start: number, dialect: Dialect): number {
  if (dialect !== 'postgresql') return endOfDelimited(sql, start + 2, '*/');
  for (let at = start + 2, depth = 1; at < sql.length; at++) {
    if (sql[at] === '/' && sql[at + 1] === '*') depth++;
    else if (sql[at] === '*' && sql[at + 1] === '/') depth--;
    else continue;
    at++;
    if (depth === 0) return at + 1;
  }
  return UNCLOSED;
}

/** Only PostgreSQL ends a line at a carriage return. */
export function endOfLine(sql: string, start: number, dialect: Dialect): number {
  let at = start;
  while (at < sql.length && sql[at] !== '\n' && (sql[at] !== '\r' || dialect !== 'postgresql'))
    at++;
  return at;
}

/**
 * MySQL runs the inside of some comments, depending on its version. Such a comment ends at the
 * same place either way, unless a string or another comment is still open there.
 */
export function mayEndElsewhere(mySqlComment: string): boolean {
  if (!/^\/\*(?:M?!|\+)/.test(mySqlComment)) return false;
  const bare = mySqlComment.slice(2).replace(/'[^'\\]*'|"[^"\\]*"|`[^`]*`|(['"`])[^]*/g, '$1');
  return /['"`#]|--|\/\*/.test(bare);
}
