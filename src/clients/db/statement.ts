import { printableName } from '../../activity/call-site.js';
import { cleanStatement, type Dialect } from '../sql/clean.js';

const MAX_CACHED = 2000;
/** A longer text has its values inlined, and would not come again. */
const MAX_CACHED_LENGTH = 8192;

const BEGINS = /^(?:begin|start transaction)\b(?![^]*\b(?:commit|rollback)\b)/i;
const ENDS = /^(?:commit|end|abort|rollback)\b(?! (?:work |transaction )?to\b)/i;
const WRITES = /\b(?:UPDATE|DELETE|INSERT|REPLACE|MERGE|LOCK|ALTER|TRUNCATE)\b/;
const LOCKING_READ = /\bfor (?:update|share|no key update|key share)\b|\block in share mode\b/i;

/** What may be shown of a statement or a command, and what follows from that. */
export interface Statement {
  /** `SELECT orders`, `GET`, `find users`. Absent if nothing could be read. */
  readonly summary: string | undefined;
  /** It has no values in it. */
  readonly text: string | undefined;
  /** Only where the driver tells these apart from the text. */
  readonly operation?: string | undefined;
  readonly collection?: string | undefined;
  /** Equal for statements that are counted together. */
  readonly key: string;
  readonly transaction?: 'begins' | 'ends' | undefined;
  /** The tables in which it takes locks that last until its transaction ends. */
  readonly locks?: readonly string[] | undefined;
}

const known: Record<Dialect, Map<string, Statement>> = {
  postgresql: new Map(),
  mysql: new Map(),
  sqlite: new Map(),
};

function readSql(sql: string, dialect: Dialect): Statement {
  const { text, summary } = cleanStatement(sql, dialect);
  const takesLocks = WRITES.test(summary ?? '') || LOCKING_READ.test(text ?? '');
  return {
    summary,
    text,
    key: `${summary ?? ''}\n${text ?? ''}`,
    transaction: BEGINS.test(text ?? '') ? 'begins' : ENDS.test(text ?? '') ? 'ends' : undefined,
    locks: takesLocks ? summary?.split(' ').filter((word) => !/^[A-Z]+$/.test(word)) : undefined,
  };
}

export function sqlStatement(sql: unknown, dialect: Dialect): Statement {
  if (typeof sql !== 'string') return commandStatement(undefined);
  if (sql.length > MAX_CACHED_LENGTH) return readSql(sql, dialect);
  const cache = known[dialect];
  let statement = cache.get(sql);
  if (statement === undefined) {
    if (cache.size >= MAX_CACHED) cache.clear();
    cache.set(sql, (statement = readSql(sql, dialect)));
  }
  return statement;
}

/** For a system without SQL. The caller has taken every value out of `text`. */
export function commandStatement(
  operation: string | undefined,
  collection?: string,
  text?: string,
): Statement {
  const summary =
    operation && printableName(collection === undefined ? operation : `${operation} ${collection}`);
  return { summary, text, operation, collection, key: `${summary ?? ''}\n${text ?? ''}` };
}
