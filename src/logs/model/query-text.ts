// A query's facts as the terminal and the page both show them.
import type { DatabaseInfo, RepeatedQuery } from '../../activity/record.js';
import { formatCount } from '../figures.js';

/** Such as `postgresql shop at 10.0.0.5:5432`. */
export function describeServer({ system, database, address, port }: DatabaseInfo): string {
  const host = address?.includes(':') ? `[${address}]` : address;
  const where = port === undefined ? address : host && `${host}:${port}`;
  return [system, database, where && `at ${where}`].filter(Boolean).join(' ');
}

/** Such as `SELECT lines ×60 in Orders.load`. */
export function describeRepeated({ name, count, caller }: RepeatedQuery): string {
  return `${name} ×${formatCount(count)}${caller ? ` in ${caller}` : ''}`;
}

/** The statement, unless it says no more than the query's name, as `BEGIN` does. */
export function statementBeyond(name: string, statement: string | undefined): string | undefined {
  return statement?.toLowerCase() === name.toLowerCase() ? undefined : statement;
}
