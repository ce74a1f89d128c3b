import type { LogRecord, Statistics } from '../../activity/record.js';
import { clip } from '../model/clip.js';
import { Distribution } from '../model/distribution.js';
import { addClosing } from '../model/overview.js';
import { OTHER } from '../model/subject.js';
import { type Period, encloses, isWithin, touches } from '../period.js';
import { ByRequest, type LoggedRequest, isListed } from '../requests/by-request.js';
import { MakeUp, partNamedBy, partsOfTree } from './make-up.js';

const MAX_SERVICES = 200;
const MAX_ROUTES = 2000;
/** Of all routes together. Further ones are counted as `(other)`. */
const MAX_PARTS = 20_000;

/** One route or job, as its statistics have it and as its own records do. */
export class RouteTotals {
  readonly counted = new Distribution();
  readonly logged = new Distribution();
  readonly countedMakeUp = new MakeUp();
  readonly loggedMakeUp = new MakeUp();
}

export class ServiceTotals {
  readonly routes = new Map<string, RouteTotals>();
  /** The statistics of its calls and queries, whichever route made them. */
  readonly calls = new MakeUp();
  countedRequests = 0;
  /** The requests in statistics intervals that lie partly on the other side. */
  straddling = 0;
  hasMakeUp = false;
  /** Some request that went well left a line, or a tree, so those are not just the bad ones. */
  logsOrdinary = false;
  logsOrdinaryCalls = false;
}

/** What the logs say of the time before a change, or of the time after it. */
export class Side {
  readonly services = new Map<string, ServiceTotals>();
  from = Infinity;
  to = -Infinity;
  readonly #period: Period;
  readonly #border: Period;
  readonly #byRequest = new ByRequest((request) => this.#addTree(request));
  readonly #parts = { left: MAX_PARTS };
  #routes = 0;

  /** An interval may reach beyond `period`, but not beyond `border`. */
  constructor(period: Period = {}, border: Period = {}) {
    this.#period = {
      from: Math.max(period.from ?? -Infinity, border.from ?? -Infinity),
      to: Math.min(period.to ?? Infinity, border.to ?? Infinity),
    };
    this.#border = border;
  }

  accept(record: LogRecord, line: string): void {
    const { stats, time, outcome, durationMs } = record;
    if (stats) return this.#addStatistics(record, stats);
    if ((outcome === undefined || durationMs === undefined) && !record.fold) return;
    // A request that ends within the period may have begun before it.
    if (time >= this.#period.to!) return;
    const isWanted = isWithin(this.#period, time);
    const service = this.#serviceOf(record);
    if (isWanted && !record.fold && isListed(record)) {
      addClosing(this.#routeOf(service, record).logged, record);
      if (record.kind === 'success') service.logsOrdinary = true;
      this.#cover(time, time);
    }
    if (!service.hasMakeUp) this.#byRequest.accept(record, line);
  }

  finish(): void {
    this.#byRequest.finish();
  }

  #addStatistics(record: LogRecord, stats: Statistics): void {
    const { time, activity } = record;
    const { count, sumMs, makeUp, estimated } = stats;
    const intervalMs = Math.min(stats.intervalMs, Math.abs(time));
    if (!activity || !touches(this.#period, time, intervalMs)) return;
    const isRoute = activity === 'request' || makeUp !== undefined;
    const service = this.#serviceOf(record);
    if (!encloses(this.#border, time, intervalMs)) {
      if (isRoute) service.straddling += count;
      return;
    }
    this.#cover(time - intervalMs, time);
    if (!isRoute) {
      const part = { ...partNamedBy(record), count, ms: sumMs, selfMs: sumMs, estimated };
      return service.calls.add([part], 0, false, this.#parts);
    }
    const route = this.#routeOf(service, record);
    route.counted.addStatistics(stats);
    service.countedRequests += count;
    service.hasMakeUp ||= makeUp !== undefined;
    if (makeUp) route.countedMakeUp.add(makeUp, count, isWell(record), this.#parts);
  }

  #addTree({ end, records }: LoggedRequest): void {
    if (!end || !isListed(end) || !isWithin(this.#period, end.time)) return;
    const service = this.#serviceOf(end);
    // The recorder also keeps the tree of a request that was in time, if one of its calls was not.
    service.logsOrdinaryCalls ||=
      records.length > 1 && records.every(({ kind, fold }) => kind === 'success' || fold);
    const { loggedMakeUp } = this.#routeOf(service, end);
    loggedMakeUp.add(partsOfTree(end, records), 1, isWell(end), this.#parts);
  }

  #cover(from: number, to: number): void {
    if (from < this.from) this.from = from;
    if (to > this.to) this.to = to;
  }

  #serviceOf(record: LogRecord): ServiceTotals {
    let name = clip(record.service);
    if (!this.services.has(name) && this.services.size >= MAX_SERVICES) name = OTHER;
    let service = this.services.get(name);
    if (!service) this.services.set(name, (service = new ServiceTotals()));
    return service;
  }

  #routeOf({ routes }: ServiceTotals, record: LogRecord): RouteTotals {
    let name = clip(record.source);
    if (!routes.has(name) && this.#routes >= MAX_ROUTES) name = OTHER;
    let route = routes.get(name);
    if (!route) {
      routes.set(name, (route = new RouteTotals()));
      this.#routes++;
    }
    return route;
  }
}

function isWell({ http, outcome = 'success' }: LogRecord): boolean {
  return outcome === 'success' && (!http || (http.status ?? Infinity) < 400);
}
