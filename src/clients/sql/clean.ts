import { hideBareValues } from './bare-values.js';
import { read } from './reading.js';
import { hideDoubleQuoted } from './sqlite-quotes.js';
import { operationOf } from './steps.js';
import { summarise } from './summary.js';
import { writeText } from './text.js';
import type { Dialect } from './tokens.js';

export type { Dialect };

/** What may be shown of a statement. */
export interface CleanStatement {
  /** With every literal replaced by `?` and no comments. Absent if the statement cannot be read. */
  readonly text: string | undefined;
  /** Its operations and targets, such as `SELECT orders`. Absent if there is no operation to be seen. */
  readonly summary: string | undefined;
}

export function cleanStatement(sql: string, dialect: Dialect): CleanStatement {
  const { tokens, extent } = read(sql, dialect);
  // What does not start as SQL may be anything, such as a value passed in the wrong place.
  if (operationOf(tokens) === undefined) return { text: undefined, summary: undefined };
  hideBareValues(tokens);
  if (dialect === 'sqlite') hideDoubleQuoted(tokens);
  const summary = summarise(tokens);
  const text = extent === 'unreadable' ? undefined : writeText(tokens, extent === 'whole');
  return { text, summary };
}
