import { eachMatch, type Stretch } from './stretches.js';

/** A table's or a column's name. A quoted one may have spaces in it. */
const NAME = /(?:[^\s(=]{1,200}|[^\s(=]{0,100}["`[][\w ]{1,100}["`\]])/.source;

/** Enough of a statement's start to tell it from "select a size from the list". */
const STATEMENT = new RegExp(
  [
    /\b(?:insert|replace|merge|upsert)\s+(?:(?:ignore|delayed|\w{3,4}_priority|or\s+\w{1,10})\s+){0,2}into\s+NAME(?:\s*\(|\s+(?:values?\s*\(|(?:set|select|as|using|default|output|with)\s))/,
    /\bdelete\s+(?:top\s*\(\w{1,20}\)\s+|\S{1,100}\s+)?from\s+(?:only\s+)?NAME\s+(?:\S{1,100}\s+)?(?:where|using|as|output|(?:inner\s+|left\s+)?join)\s/,
    /\bupdate\s(?:(?!update\s|: )[^]){1,400}?\sset\s+(?:\(|NAME\s*[+-]?=)/,
    // What follows `select` is no prose, or else what follows its `from` is none.
    /\bselect\s+(?:(?:distinct|all)\s+)?(?:top\s*\(?@?\w{1,20}\)?\s+)?(?:[*`[(]|\/\*|case\s+when\s|(?:[\w.$@]{1,100}|"[^"]{1,100}"|n?'[^']{0,200}')(?:[(,*`;]|\.["*]|\s*(?:::|\|\|)|\s+(?:as|from)\s|(?<=['"\d])(?: - |$)))/,
    /\bselect\s+(?:distinct\s+)?(?:n?'[^']{0,200}'|\w{1,100}\.\w{1,100})\s+\w{1,100}(?:,|\s+from\s)/,
    /\bselect\s(?:(?!select\s)[^]){1,1000}?\sfrom\s+(?:\(\s*select\s|NAME(?:\s+as)?(?:\s+\S{1,100})?\s+(?:where\s|(?:(?:inner|left|right|full|cross|outer)\s+){0,2}join\s|(?:order|group)\s+by\s|limit\s+\d|with\s*\())/,
    /\b(?:create|alter)\s+(?:user|role|login|table)\s+(?:if\s+(?:not\s+)?exists\s+)?\S{1,200}\s+(?:with|identified|password|login|add|alter|set|\()/,
    /^(?:call|exec|execute)\s+[\w.`"[\]]{1,200}(?:\(| @| N?')|^set\s+[\w@.]{1,100} ?=|^with\s+(?:recursive\s+)?\S{1,100}\s+as\s*\(/,
  ]
    .map((pattern) => pattern.source.replaceAll('NAME', NAME))
    .join('|'),
  'i',
);
/** A sentence neither shouts the word nor begins with it in lower case. */
const SELECT_OF_LITERAL = /(?:^select|\bSELECT)\s+["'\d]/;

function statementAt(text: string): number {
  const starts = [text.search(STATEMENT), text.search(SELECT_OF_LITERAL)];
  return starts.includes(-1) ? Math.max(...starts) : Math.min(...starts);
}

/** Identifiers, placeholders and comments are matched only to be passed over. */
const TOKEN =
  /'(?:[^'\\]|''|\\[^']|\\(?='))*(?:'|\\?$)|"[^"]*"?|`[^`]*`?|\/\*[^]*?(?:\*\/|$)|(\$(?:[a-z_]\w{0,30})?\$)[^]*?(?:\1|$)|[$:@a-z_][\w$]*|\d[\w.]*| - /gi;
/** A quoted word after these is the schema's, not the user's. */
const BEFORE_IDENTIFIER = /\b(?:key|column|table|constraint|field|index|in) $/i;

/** How MySQL, PostgreSQL, SQL Server and MongoDB quote a value back, without the statement. */
const QUOTED_BACK = new RegExp(
  [
    /(?:Duplicate entry|[Ii]ncorrect [\w ]{1,20} value:|syntax to use near) ('[^]*?(?:'(?= for key| for column| at line)|$))/,
    /(?:invalid input (?:syntax|value) for [\w ."]{1,80}:|out of range:|malformed \w{1,10} literal:|unterminated quoted string at or near) ("[^]*)/,
    /(?:Key \([^()]{1,200}\)=|Failing row contains |duplicate key value is )(\([^]*?(?:\)(?= already| is |\.?$)|$))/,
    /\bvalue ("[^"]{1,200}")(?= is out of range)|at or near ("'[^]*)/,
    /\bdup key: (\{[^]*)/,
  ]
    .map((pattern) => pattern.source)
    .join('|'),
  'g',
);

export function quotesValueBack(text: string): boolean {
  return text.search(QUOTED_BACK) >= 0;
}

/** Drizzle lists the bound values after the statement, without quotes. In a stack, frames follow. */
const DRIZZLE_START = 'Failed query: ';
const DRIZZLE_VALUES = /\nparams: ([^]+?)(?=\n {4}at |$)/g;

/**
 * Finds the strings and numbers of the statement that starts at `from`, in any dialect. knex
 * appends the server's message after ` - `; there only the strings are found.
 */
export function findSqlLiterals(text: string, from: number, found: Stretch[]): void {
  const isMySql = text.includes('`', from);
  let isInMessage = false;
  TOKEN.lastIndex = from;
  for (let match; (match = TOKEN.exec(text)) !== null;) {
    const { 0: token, 1: dollarQuote, index } = match;
    if (token === ' - ') {
      // A subtraction is followed by an operand, and a message starts with a word.
      isInMessage ||= /^[A-Za-z]{2}/.test(text.slice(index + 3, index + 5));
    } else if (token[0] === "'" || (token[0] === '"' && isMySql)) {
      // Dialects disagree on whether an escaped quote ends the string, so all that may be one goes.
      if (token.includes(`\\${token[0]}`)) return void found.push([index, text.length]);
      const lead = text.slice(Math.max(index - 12, 0), index);
      if (isInMessage && /\w$/.test(lead)) TOKEN.lastIndex = index + 1;
      else if (!isInMessage || !BEFORE_IDENTIFIER.test(lead)) found.push([index, TOKEN.lastIndex]);
    } else if (dollarQuote !== undefined || (/^\d/.test(token) && !isInMessage)) {
      found.push([index, TOKEN.lastIndex]);
    }
  }
}

/**
 * Finds the values in a database's error. Other text is searched only where it has the form of
 * one, as when an application logs `error.message`.
 */
export function findInSqlError(text: string, isError: boolean, found: Stretch[]): void {
  if (text.includes(DRIZZLE_START)) {
    isError = true;
    eachMatch(DRIZZLE_VALUES, text, (match, end) => found.push([end - match[1]!.length, end]));
  }
  if (!isError && !/ - |['"(]/.test(text)) return;
  eachMatch(QUOTED_BACK, text, (match, end) =>
    found.push([end - match.slice(1).find(Boolean)!.length, end]),
  );
  const from = isError || text.includes(' - ') ? statementAt(text) : -1;
  if (from >= 0) findSqlLiterals(text, from, found);
}
