// PostgreSQL and MySQL quote values back in many wordings, so only what is known to be none is shown.
import type { Activity } from '../../../activity/activity.js';
import { asOwnWork } from '../../../activity/own-work.js';
import { settings } from '../../../activity/settings.js';
import { showMessageAs } from '../../../format/reworded.js';
import { isError, ownData } from '../../../format/reflection.js';
import { quotesValueBack } from '../../../secrets/sql-literals.js';
import type { QueryDetail } from '../query-detail.js';
import { failQuery } from '../query.js';

const MAX_READ = 2000;
/** An apostrophe, as in "doesn't", opens nothing. A quote that is not closed takes the rest. */
const QUOTED = /(?<!\w)(["'])([^]*?)(?:\1(?!\w)|$)/g;
const BEFORE_NAME =
  /\b(?:column|relation|table|view|index|key|constraint|field|type|function|sequence|schema|database|parameter|variable):? $/i;
const NAME = /^[\w$.]{1,200}$/;
/** Where MySQL says that it met a name. */
const CLAUSE = /^(?:field list|\w+ (?:clause|statement)|SELECT|WHERE|SET|ON|HAVING|\w+ BY)$/;
/** PostgreSQL's errors about data also give numbers and dates without quotes. */
const DATA_EXCEPTION = /^22\w{3}$/;
const BARE_NUMBER = /(?<= )-?\d\S*/g;

/** A quote inside a value is not escaped, so the message ends at the first that may be a value. */
function withoutValues(message: string, statement: string | undefined, code: string): string {
  let shown = message.slice(0, MAX_READ);
  for (const { 2: inside = '', index } of shown.matchAll(QUOTED)) {
    const before = shown.slice(0, index);
    const isName = NAME.test(inside) && BEFORE_NAME.test(before);
    const isClause = before.endsWith(' in ') && CLAUSE.test(inside);
    if (isName || isClause || (inside !== '' && statement?.includes(inside))) continue;
    // These wordings are masked wherever they appear, and keep what follows the value.
    if (quotesValueBack(shown)) return message;
    shown = `${before}?`;
    break;
  }
  return DATA_EXCEPTION.test(code) ? shown.replace(BARE_NUMBER, '?') : shown;
}

/** Fails a query. `code` is given only for an error that the server sent. */
export function failSql(query: Activity | undefined, error: unknown, code: unknown): void {
  if (query !== undefined && code !== undefined && !settings.databases?.includeValues) {
    asOwnWork(() => {
      if (!isError(error)) return;
      const { text } = (query.detail as QueryDetail).statement;
      showMessageAs(error, withoutValues(error.message, text, String(code)));
    });
  }
  failQuery(query, error, code);
}

/** Only the errors of a PostgreSQL server have a severity. The code of any other is the system's. */
export function sqlStateOf(error: unknown): unknown {
  return ownData(Object(error), 'severity') === undefined
    ? undefined
    : ownData(error as object, 'code');
}
