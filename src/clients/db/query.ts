// What a driver's file calls. Nothing here throws, and each function takes `undefined` for a query.
import type { Activity } from '../../activity/activity.js';
import { printableName } from '../../activity/call-site.js';
import { bridge, current, runIn } from '../../activity/context.js';
import { asOwnWork } from '../../activity/own-work.js';
import { settings } from '../../activity/settings.js';
import { SiteCache } from '../../activity/site-cache.js';
import { summarizeError } from '../../format/error.js';
import { isError } from '../../format/reflection.js';
import { begin, newActivity } from '../../recording/begin.js';
import { end, fail } from '../../recording/end.js';
import { watch } from '../../recording/watchdog.js';
import { connectionOf } from './connections.js';
import { endTransaction, noteStatement } from './locks.js';
import { cedeSpan } from './other-tracer.js';
import { QueryDetail } from './query-detail.js';
import type { Server } from './server.js';
import type { Statement } from './statement.js';

/** What a driver is about to send. */
export interface Query {
  readonly server: Server;
  readonly statement: Statement;
  /** Shown only where the settings ask for them. */
  readonly values?: unknown;
  /** The driver's object for the connection, the same one that its pool hands out. */
  readonly connection?: object | undefined;
  readonly batchSize?: number | undefined;
  /** It will have ended before the call returns. */
  readonly isSynchronous?: boolean | undefined;
  /** How long it asks the server to wait for data, as `BLPOP` does. Only more than that is slow. */
  readonly waitsMs?: number | undefined;
}

const sites = new SiteCache((profile, key) => ({
  kind: 'query',
  name: key!.slice(0, key!.indexOf('\n')) || 'query',
  profile,
}));

/** Whether the settings want the driver with this package name traced. */
export function isTraced(driver: string): boolean {
  const { databases } = settings;
  return databases !== undefined && databases.ignore?.includes(driver) !== true;
}

/** The activity that a query made now belongs to. Outside any activity, queries are not recorded. */
export function queryingActivity(): Activity | undefined {
  const activity = current();
  return activity?.trace.muted ? undefined : activity;
}

/** Says which connection a query is on, for a driver that did not know when it began. */
export function placeQuery(query: Activity, driversOwn: object): void {
  const detail = query.detail as QueryDetail;
  if (detail.connection !== undefined) return;
  detail.connection = connectionOf(driversOwn);
  detail.connection.began(query, detail.statement);
  noteStatement(query, detail.statement, detail.server, detail.connection);
}

function open(parent: Activity, describe: () => Query, driver: string): Activity {
  const query = describe();
  const { server, statement, values } = query;
  const { profile, includeValues } = settings.databases!;
  const activity = newActivity(sites.get(profile, statement.key), parent);
  activity.detail = new QueryDetail(server, statement, query.batchSize);
  if (query.waitsMs) {
    const executionTimeThreshold = activity.profile.executionTimeThreshold + query.waitsMs;
    activity.profile = { ...activity.profile, executionTimeThreshold, learnsThreshold: false };
  }
  if (includeValues && values != null) activity.args = [values];
  if (query.connection !== undefined) placeQuery(activity, query.connection);
  if (!query.isSynchronous) watch(activity);
  cedeSpan(activity, driver, query.connection);
  begin(activity);
  // It blocks the event loop, and can be named to those that it holds up.
  if (query.isSynchronous) activity.runningSince = activity.start;
  return activity;
}

/** Begins a query beneath `parent`. `describe` is called only if it will be recorded. */
export function beginQuery(
  driver: string,
  describe: () => Query,
  parent = queryingActivity(),
): Activity | undefined {
  return parent && isTraced(driver) ? asOwnWork(open, parent, describe, driver) : undefined;
}

function detailOf(query: Activity | undefined): QueryDetail | undefined {
  if (query === undefined || query.outcome !== undefined) return undefined;
  const detail = query.detail as QueryDetail;
  detail.connection?.ended(query);
  return detail;
}

/** `rows` are those returned, or else those changed. */
export function endQuery(query: Activity | undefined, rows?: unknown): void {
  const detail = detailOf(query);
  if (detail === undefined) return;
  if (typeof rows === 'number') detail.rows = rows;
  end(query!, 'success');
}

function noteError(detail: QueryDetail, error: unknown, code: unknown): void {
  if (typeof code === 'string' || typeof code === 'number')
    detail.code = printableName(String(code));
  detail.errorType = detail.code ?? (isError(error) ? summarizeError(error).type : '_OTHER');
}

/** `code` is the server's own, such as a SQLSTATE. */
export function failQuery(query: Activity | undefined, error: unknown, code?: unknown): void {
  const detail = detailOf(query);
  if (detail === undefined) return;
  asOwnWork(noteError, detail, error, code);
  fail(query!, error);
}

/** The server rolls back what a connection leaves open, so it stands in nobody's way any longer. */
export function noteClosed(connection: object): void {
  endTransaction(connectionOf(connection));
}

/** Ends the queries that will never be answered, as their connection has closed. */
export function abandonQueries(connection: object, error: unknown): void {
  for (const query of connectionOf(connection).unanswered.members.slice()) {
    if (error != null) failQuery(query, error);
    else if (detailOf(query) !== undefined) end(query, 'aborted');
  }
}

type Callback = (this: unknown, ...args: never[]) => unknown;

/**
 * `callback` in the activity that is current now, or in none. A driver calls it in the context of
 * whoever opened or released the connection. `before` sees its arguments first.
 */
export function inCallersContext<Given extends Callback>(
  callback: Given,
  before?: (...args: Parameters<Given>) => void,
): Given {
  const activity = current();
  // The caller may be inside a span of its own, which entering the activity would hide.
  const bound = activity && bridge ? bridge.bind(callback) : callback;
  return function (this: unknown, ...args: Parameters<Given>) {
    before?.(...args);
    return runIn(activity, bound, this, args);
  } as Given;
}
