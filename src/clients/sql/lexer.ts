import {
  endOfBlockComment,
  endOfDelimited,
  endOfLine,
  endOfQuoted,
  mayEndElsewhere,
  UNCLOSED,
  type Quoting,
} from './quoting.js';
import type { Token } from './tokens.js';

export interface Lexed {
  readonly tokens: Token[];
  /**
   * Why the tokens end: the text is `complete`, a quote or comment is `unclosed`, it is `invalid`
   * on any server, or what follows is `uncertain` because it depends on the server's version.
   */
  readonly ending: 'complete' | 'unclosed' | 'invalid' | 'uncertain';
}

const SPACE = 0x20;
const DOLLAR = 0x24;
const UNDERSCORE = 0x5f;
const LAST_ASCII = 0x7f;
const LOWER_CASE_BIT = 0x20;

const isDigit = (code: number): boolean => code >= 0x30 && code <= 0x39;
const isLetter = (code: number): boolean =>
  ((code | LOWER_CASE_BIT) >= 0x61 && (code | LOWER_CASE_BIT) <= 0x7a) ||
  code === UNDERSCORE ||
  code > LAST_ASCII;

/** Letters go with the digits, which covers hex, binary, exponents and digit separators. */
const NUMBER = /(?:[\d.][eE][+-]\d|[\w.])+/y;
/** No server takes one without quotes, but it is a value all the same. */
const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}(?![\w$\x80-\uffff])/iy;
const DOLLAR_QUOTE = /\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$/y;
/** Escape, national, hex and bit strings, and MySQL's character sets. */
const STRING_PREFIX = /^(?:[ENXB]|_[A-Z\d]+)$/;

function endOfMatch(pattern: RegExp, sql: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(sql) ? pattern.lastIndex : start;
}

function endOfWord(sql: string, start: number): number {
  let at = start + 1;
  for (; at < sql.length; at++) {
    const code = sql.charCodeAt(at);
    if (!isLetter(code) && !isDigit(code) && code !== DOLLAR) break;
  }
  return at;
}

/** Splits `sql` in one pass, as a server with this quoting does. Comments count as white space. */
export function lex(sql: string, { dialect, escapesIn }: Quoting): Lexed {
  const isPostgres = dialect === 'postgresql';
  const isMySql = dialect === 'mysql';
  const tokens: Token[] = [];
  let last: Token | undefined;
  let lastEscapeString: Token | undefined;
  let isSpaced = false;

  for (let start = 0, end = 0; start < sql.length; start = end) {
    const code = sql.charCodeAt(start);
    end = start + 1;
    if (code <= SPACE) {
      isSpaced = true;
      continue;
    }
    const char = sql[start]!;
    const next = end < sql.length ? sql[end]! : ' ';
    let kind: Token['kind'] | 'comment' = 'sign';
    let isEscapeString = false;

    if (start + 8 < sql.length && sql[start + 8] === '-' && endOfMatch(UUID, sql, start) > start) {
      kind = 'value';
      end = UUID.lastIndex;
    } else if (isLetter(code)) {
      kind = 'word';
      end = endOfWord(sql, start);
    } else if (char === "'" || (char === '"' && isMySql)) {
      kind = 'string';
      // PostgreSQL continues an E'…' string, with its escapes, in a string on the next line.
      isEscapeString =
        isPostgres &&
        last !== undefined &&
        (isSpaced ? last === lastEscapeString : last.key === 'E');
      end = endOfQuoted(sql, start, isEscapeString || escapesIn.includes(char));
      const prefix = isSpaced ? 0 : lengthOfPrefix(tokens);
      if (prefix > 0) isSpaced = tokens.splice(-prefix)[0]!.isSpaced;
    } else if (char === '"' || (char === '`' && !isPostgres)) {
      kind = 'name';
      end = endOfQuoted(sql, start, false);
    } else if (char === '[' && dialect === 'sqlite') {
      kind = 'name';
      end = endOfDelimited(sql, end, ']');
    } else if (isDigit(code) || (char === '.' && isDigit(next.charCodeAt(0)))) {
      kind = 'value';
      end = endOfMatch(NUMBER, sql, start);
    } else if (char === '?' || (char === '$' && isDigit(next.charCodeAt(0)))) {
      kind = 'parameter';
      // In PostgreSQL `?` is an operator, and in MySQL it has no number.
      if (char === '$' || dialect === 'sqlite') while (isDigit(sql.charCodeAt(end))) end++;
    } else if (char === '$' && dialect !== 'sqlite') {
      const tag = sql.slice(start, endOfMatch(DOLLAR_QUOTE, sql, start));
      // Newer versions of MySQL quote the body of a routine so, and older ones read a name.
      if (tag && isMySql) return { tokens, ending: 'uncertain' };
      kind = tag ? 'string' : 'word';
      end = tag ? endOfDelimited(sql, start + tag.length, tag) : endOfWord(sql, start);
    } else if (
      (char === ':' || char === '@' || char === '$') &&
      !isPostgres &&
      isLetter(next.charCodeAt(0))
    ) {
      kind = 'parameter';
      end = endOfWord(sql, start);
    } else if (
      (char === '-' && next === '-' && !(isMySql && isMinusAfter(sql, start))) ||
      (char === '#' && isMySql)
    ) {
      kind = 'comment';
      end = endOfLine(sql, start, dialect);
    } else if (char === '/' && next === '*') {
      kind = 'comment';
      end = endOfBlockComment(sql, start, dialect);
      if (isMySql && end !== UNCLOSED && mayEndElsewhere(sql.slice(start, end))) {
        return { tokens, ending: 'uncertain' };
      }
    } else if (char === '\\' && isMySql && next === 'N') {
      kind = 'value';
      end++;
    } else if (char === '\\' || (char === '*' && next === '/' && sql[start + 2] !== '*')) {
      return { tokens, ending: 'invalid' };
    }

    if (end === UNCLOSED) return { tokens, ending: 'unclosed' };
    if (kind === 'comment') {
      isSpaced = true;
      continue;
    }
    let text = '?';
    let key = '';
    if (kind === 'sign') text = key = char;
    else if (kind !== 'string' && kind !== 'value') text = sql.slice(start, end);
    if (kind === 'word' && last?.key !== '.') key = text.toUpperCase();
    last = { kind, text, key, isSpaced, start };
    tokens.push(last);
    if (isEscapeString) lastEscapeString = last;
    isSpaced = false;
  }
  return { tokens, ending: 'complete' };
}

/** In MySQL, `--` starts a comment only before white space or a control character. */
function isMinusAfter(sql: string, start: number): boolean {
  const code = sql.charCodeAt(start + 2);
  return code > SPACE && code !== LAST_ASCII;
}

/** How many of the last tokens belong to the string that follows them at once. */
function lengthOfPrefix(tokens: readonly Token[]): number {
  const key = tokens.at(-1)?.key ?? '';
  if (key === '&') return tokens.at(-2)?.key === 'U' ? 2 : 0;
  return STRING_PREFIX.test(key) ? 1 : 0;
}
