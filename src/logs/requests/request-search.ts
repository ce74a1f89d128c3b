import type { LogRecord } from '../../activity/record.js';
import { errorPattern } from '../errors/error-pattern.js';
import { clip } from '../model/clip.js';
import { type Focus, isInFocus, locatedSubjectOf } from '../model/subject.js';
import { touches } from '../period.js';
import { isShownAs } from '../visible-text.js';
import { ByRequest, type LoggedRequest, isListed } from './by-request.js';
import {
  type RequestRow,
  type RowFilter,
  type RowOrder,
  comparing,
  endedRow,
  hasRoutePart,
  isInScope,
  isPicked,
  runningRow,
} from './request-row.js';
import { TextMatch } from './text-match.js';
import { type Condition, meetsAll } from './traits.js';
import { type Finding, WhoIsHit } from './who-is-hit.js';

export const MAX_FOUND = 10_000;
const MAX_USERS = 20;

export interface RequestFilter extends RowFilter {
  readonly search?: string | undefined;
  readonly where?: readonly Condition[] | undefined;
  /** A call or query that the request made. */
  readonly call?: Focus | undefined;
  /** The `errorPattern` of an error in it. */
  readonly error?: string | undefined;
}

export interface FoundRequests {
  /** The first of them, in the order that was asked for. */
  readonly rows: RequestRow[];
  readonly matching: number;
  readonly whoIsHit: Finding[];
  /** Some routes or names were left out of that, for lack of room. */
  readonly isWhoIsHitPartial: boolean;
  /** Requests that did not match, but have only their one line and so cannot be looked into. */
  readonly withoutCalls: number;
  /** The routes that make the call or statement that was looked for, by their statistics. */
  readonly usedBy: { service: string; route: string }[];
  /** Records that lay too far from their request's end to be searched with it. */
  readonly recordsApart: number;
}

/** Whether the filter asks for more than a request's row has. */
export function looksInside({ search, where, call, error }: RequestFilter): boolean {
  return Boolean(search || where?.length || call || error);
}

class Results {
  rows: RequestRow[] = [];
  matching = 0;
  withoutCalls = 0;
  readonly whoIsHit = new WhoIsHit();
}

/** Finds requests in whole logs, and what sets the slow and failed ones among them apart. */
export class RequestSearch {
  readonly #byRequest = new ByRequest((request) => this.#consider(request));
  readonly #filter: RequestFilter;
  readonly #order: (a: RequestRow, b: RequestRow) => number;
  readonly #limit: number;
  readonly #text: TextMatch | undefined;
  readonly #usedBy = new Map<string, FoundRequests['usedBy'][0]>();
  #results = new Results();
  #isRouteExact = false;

  constructor(filter: RequestFilter, order: RowOrder, limit = MAX_FOUND) {
    this.#filter = filter;
    this.#order = comparing(order);
    this.#limit = limit;
    this.#text = filter.search ? new TextMatch(filter.search) : undefined;
  }

  accept(record: LogRecord, line: string): void {
    if (record.stats) this.#noteUser(record);
    else this.#byRequest.accept(record, line);
  }

  result(): FoundRequests {
    this.#byRequest.finish();
    this.#trim();
    const { rows, matching, withoutCalls, whoIsHit } = this.#results;
    return {
      rows,
      matching,
      // That the found requests have what was searched for is no finding.
      whoIsHit: whoIsHit.findings().filter(({ value }) => !this.#text?.isIn(value)),
      isWhoIsHitPartial: whoIsHit.isFull,
      withoutCalls,
      usedBy: [...this.#usedBy.values()],
      recordsApart: this.#byRequest.parted,
    };
  }

  #consider(request: LoggedRequest): void {
    const { end, hang, records } = request;
    const filter = this.#filter;
    const row = end ? isListed(end) && endedRow(end) : hang && runningRow(hang);
    if (!row || !this.#isOfRoute(row) || !isInScope(row, filter)) return;
    const results = this.#results;
    const meets = !filter.where?.length || meetsAll(request, filter.where);
    if (!meets) {
      if (meets === undefined && records.length === 1 && isPicked(row, filter))
        results.withoutCalls++;
      return;
    }

    const isCandidate = isPicked(row, filter);
    const match = isCandidate ? this.#lookInto(records) : undefined;
    const isFound = match !== undefined;
    // Those that do not match are the rest, with which the others are compared.
    const isSlow = row.overtime || Boolean(filter.minMs);
    results.whoIsHit.add(request, row, isFound && isSlow, isFound && row.outcome === 'failure');
    if (!isFound) {
      if (isCandidate && records.length === 1 && !filter.error) results.withoutCalls++;
      return;
    }
    results.matching++;
    if (results.rows.push(match ? { ...row, match } : row) > this.#limit * 2) this.#trim();
  }

  /** What matched as a part is dropped as soon as a route turns out to have just that name. */
  #isOfRoute(row: RequestRow): boolean {
    const { route } = this.#filter;
    if (!route) return true;
    if (row.name !== route) return !this.#isRouteExact && hasRoutePart(row, route);
    if (!this.#isRouteExact) this.#results = new Results();
    return (this.#isRouteExact = true);
  }

  /** Undefined if the records do not match; otherwise where the text was found, if anywhere. */
  #lookInto(records: readonly LogRecord[]): string | undefined {
    const { call, error } = this.#filter;
    if (call && !records.some((record) => showsCall(record, call))) return undefined;
    if (
      error &&
      !records.some((each) => each.error && isShownAs(errorPattern(each.error), error))
    ) {
      return undefined;
    }
    if (!this.#text) return '';
    let place: string | undefined;
    for (const record of records) {
      const found = this.#text.find(record);
      if (found === '') return found;
      if (place === undefined || record.depth === 0) place = found ?? place;
    }
    return place;
  }

  #noteUser({ service, source, time, stats }: LogRecord): void {
    const { call, service: only } = this.#filter;
    const text = this.#text;
    if ((!call && !text) || (only && only !== service) || this.#usedBy.size >= MAX_USERS) return;
    const uses = stats!.makeUp?.some((part) =>
      call
        ? isInFocus(call, { ...part, activity: part.kind })
        : text!.isIn(part.name) || text!.isIn(part.statement),
    );
    if (!uses || !touches(this.#filter, time, stats!.intervalMs)) return;
    const user = { service: clip(service), route: clip(source) };
    this.#usedBy.set(JSON.stringify(user), user);
  }

  #trim(): void {
    this.#results.rows = this.#results.rows.sort(this.#order).slice(0, this.#limit);
  }
}

function showsCall(record: LogRecord, call: Focus): boolean {
  const { activity, source, breakdown } = record;
  if (activity && clip(source) === call.name) {
    return isInFocus(call, locatedSubjectOf(record, activity));
  }
  // Without the recorder, a slow request's breakdown is all that names its calls.
  const isNameEnough = !call.statement && !call.file;
  return isNameEnough && breakdown?.parts.some(({ name }) => name === call.name) === true;
}
