import type { LogRecord } from '../../activity/record.js';
import { clip } from '../model/clip.js';
import { OTHER } from '../model/subject.js';
import { type Period, isWithin } from '../period.js';
import { ByRequest, type LoggedRequest, isListed } from '../requests/by-request.js';
import { messagePattern } from './error-pattern.js';
import { type Failure, failuresOf } from './failures.js';

const MAX_GROUPS = 1000;
/** Further routes of a group are counted together as `(other)`. */
const MAX_ROUTES_A_GROUP = 20;
/** The failures that wait for their other halves, which may be in a file that is read much later. */
const MAX_WAITING = 50_000;
const MAX_STACK_LENGTH = 2000;
/** The two halves of a failure at a period's edge must both be seen. */
const EDGE_MS = 60_000;

export interface ErrorScope extends Period {
  /** Keeps the groups that were thrown in this service, or reached it. */
  readonly service?: string | undefined;
}

export interface ErrorGroup {
  readonly service: string;
  /** The error's type, or `HTTP 500` if none was logged. */
  readonly type: string;
  /** Without its values. */
  readonly message: string;
  /** The innermost call that it came out of. Absent if no timed call did. */
  readonly call: string | undefined;
  readonly location: string | undefined;
  /** Of a group without an error. */
  readonly status: number | undefined;
  /** The traces that have it. */
  count: number;
  /** Those of them in which no request is known to have failed of it. */
  handled: number;
  first: number;
  last: number;
  /** Where it was thrown, and where it went on to in other services. */
  readonly routes: { readonly service: string; readonly route: string; count: number }[];
  /** The latest one. */
  example: {
    readonly time: number;
    readonly message: string | undefined;
    readonly stack: string | undefined;
    readonly requestId: string | undefined;
    readonly traceId: string | undefined;
    readonly spanId: string | undefined;
  };
}

export interface ErrorReport {
  /** Those that failed the most requests first. */
  readonly groups: ErrorGroup[];
  /** Failures that were counted before all was read, so that one may count in two services. */
  readonly unlinked: number;
}

/** A failure, in as little memory as linking it needs. */
interface Occurrence {
  readonly group: ErrorGroup;
  readonly route: ErrorGroup['routes'][0] | undefined;
  readonly time: number;
  readonly isFatal: boolean;
  readonly after: readonly string[] | undefined;
  /** The outgoing call that made its request, if that failed of it. */
  readonly calledBy: string | undefined;
}

/** Groups errors by type, throwing call and message. One that crosses services counts where it began. */
export class ErrorGroups {
  readonly #byRequest = new ByRequest((request) => this.#consider(request));
  readonly #scope: ErrorScope;
  readonly #groups = new Map<string, ErrorGroup>();
  readonly #byTrace = new Map<string, Occurrence[]>();
  #waiting = 0;
  #unlinked = 0;

  constructor(scope: ErrorScope = {}) {
    this.#scope = scope;
  }

  accept(record: LogRecord, line: string): void {
    this.#byRequest.accept(record, line);
  }

  result(): ErrorReport {
    this.#byRequest.finish();
    this.#countWaiting(0);
    const { service } = this.#scope;
    const groups = [...this.#groups.values()]
      .filter(({ count }) => count > 0)
      .map((group) => ({
        ...group,
        routes: group.routes.filter(({ count }) => count > 0).sort((a, b) => b.count - a.count),
      }))
      .filter((group) => !service || [group, ...group.routes].some((at) => at.service === service))
      .sort((a, b) => b.count - b.handled - (a.count - a.handled) || b.count - a.count);
    const hasServices = new Set([...this.#groups.values()].map((each) => each.service)).size > 1;
    return { groups, unlinked: hasServices ? this.#unlinked : 0 };
  }

  #consider(request: LoggedRequest): void {
    const { end } = request;
    const { from = -Infinity, to = Infinity } = this.#scope;
    const occurrences: Occurrence[] = [];
    for (const failure of failuresOf(request)) {
      const { origin, isFatal, after } = failure;
      const { time } = origin;
      if (time < from - EDGE_MS || time > to + EDGE_MS) continue;
      const group = this.#groupOf(failure, end);
      if (isWithin(this.#scope, time)) offerExample(group, failure);
      occurrences.push({
        group,
        route: end && isListed(end) ? routeIn(group, end) : undefined,
        time,
        isFatal,
        after: after.length > 0 ? after : undefined,
        calledBy: isFatal ? end?.parentSpanId : undefined,
      });
    }
    if (occurrences.length === 0) return;
    const { traceId } = request.records[0]!;
    const hasOtherParts = end?.parentSpanId !== undefined || occurrences.some(({ after }) => after);
    if (traceId && hasOtherParts) this.#hold(traceId, occurrences);
    else this.#count(occurrences);
  }

  #hold(traceId: string, occurrences: Occurrence[]): void {
    const others = this.#byTrace.get(traceId);
    if (others) others.push(...occurrences);
    else this.#byTrace.set(traceId, occurrences);
    this.#waiting += occurrences.length;
    if (this.#waiting <= MAX_WAITING) return;
    const before = this.#waiting;
    this.#countWaiting(MAX_WAITING * 0.75);
    this.#unlinked += before - this.#waiting;
  }

  #countWaiting(leave: number): void {
    for (const [traceId, occurrences] of this.#byTrace) {
      if (this.#waiting <= leave) return;
      this.#byTrace.delete(traceId);
      this.#waiting -= occurrences.length;
      this.#count(occurrences);
    }
  }

  /** Counts the failures of one trace. */
  #count(occurrences: readonly Occurrence[]): void {
    const byCaller = new Map(occurrences.map((each) => [each.calledBy, each]));
    const chains = new Map<ErrorGroup, { origin: Occurrence; reached: Occurrence[] }>();
    for (const occurrence of occurrences) {
      const origin = originOf(occurrence, byCaller);
      const chain = chains.get(origin.group) ?? { origin, reached: [] };
      chain.reached.push(occurrence);
      chains.set(origin.group, chain);
    }
    for (const [group, { origin, reached }] of chains) {
      if (!isWithin(this.#scope, origin.time)) continue;
      group.count++;
      if (!reached.some(({ isFatal }) => isFatal)) group.handled++;
      group.first = Math.min(group.first, origin.time);
      group.last = Math.max(group.last, origin.time);
      const routes = reached.flatMap(({ route }) =>
        route ? routeIn(group, { service: route.service, source: route.route }) : [],
      );
      for (const route of new Set(routes)) route.count++;
    }
  }

  #groupOf({ origin, error }: Failure, end: LogRecord | undefined): ErrorGroup {
    const status = error ? undefined : origin.http?.status;
    const isCall = origin.kind !== 'message' && (origin !== end || !isListed(origin));
    let subject = {
      service: clip(origin.service),
      type: clip(error?.type) ?? (status === undefined ? 'Failed' : `HTTP ${status}`),
      message: error ? messagePattern(error.message) : '',
      call: isCall ? clip(origin.source) : undefined,
      status,
    };
    let key = JSON.stringify(subject);
    let location = isCall ? clip(origin.location) : undefined;
    if (!this.#groups.has(key) && this.#groups.size >= MAX_GROUPS) {
      subject = { service: OTHER, type: OTHER, message: '', call: undefined, status: undefined };
      [key, location] = [OTHER, undefined];
    }
    let group = this.#groups.get(key);
    if (!group) {
      const example = exampleOf({ origin, error }, undefined, -Infinity);
      const counts = { count: 0, handled: 0, first: Infinity, last: -Infinity };
      this.#groups.set(key, (group = { ...subject, location, ...counts, routes: [], example }));
    }
    return group;
  }
}

/** Follows a failure down through the services. Ids come from outside, so they may form a ring. */
function originOf(occurrence: Occurrence, byCaller: Map<unknown, Occurrence>): Occurrence {
  let origin = occurrence;
  for (let hops = 0; hops < 32; hops++) {
    const cause = origin.after?.map((spanId) => byCaller.get(spanId)).find(Boolean);
    if (!cause) break;
    origin = cause;
  }
  return origin;
}

function routeIn(
  { routes }: ErrorGroup,
  record: Pick<LogRecord, 'service' | 'source'>,
): ErrorGroup['routes'][0] {
  const find = (service: string, route: string): ErrorGroup['routes'][0] | undefined =>
    routes.find((each) => each.service === service && each.route === route);
  let [service, route] = [clip(record.service), clip(record.source)];
  if (!find(service, route) && routes.length >= MAX_ROUTES_A_GROUP) service = route = OTHER;
  return find(service, route) ?? routes[routes.push({ service, route, count: 0 }) - 1]!;
}

function offerExample(group: ErrorGroup, failure: Failure): void {
  const { time } = failure.origin;
  if (time >= group.example.time) group.example = exampleOf(failure, group.example.stack, time);
}

/** An error object that is thrown again and again has its stack in the first record only. */
function exampleOf(
  { origin, error }: Pick<Failure, 'origin' | 'error'>,
  earlierStack: string | undefined,
  time: number,
): ErrorGroup['example'] {
  return {
    time,
    message: clip(error?.message, 500),
    stack: clip(error?.stack, MAX_STACK_LENGTH) ?? earlierStack,
    requestId: clip(origin.requestId),
    traceId: clip(origin.traceId),
    spanId: clip(origin.spanId),
  };
}
