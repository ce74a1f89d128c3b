import { type Distribution, type Figures, toMicroseconds } from '../model/distribution.js';
import { type MakeUpOf, type PartChange, partChanges } from './part-changes.js';
import type { RouteTotals, ServiceTotals, Side } from './side.js';
import { failsMore, isSlower, isSlowerBeyondNoise } from './time-changes.js';

/** With fewer on either side, even a large change may go unnoticed. */
export const ENOUGH_REQUESTS = 10;
const MAX_PARTS_SHOWN = 8;
/** Of the change in a request's mean time, for a part to count as explaining it. */
const MIN_SHARE_OF_CHANGE = 0.1;

export type Change = 'moreCalls' | 'failsMore' | 'slower' | 'faster' | 'failsLess';

export interface RouteChange {
  readonly service: string;
  readonly name: string;
  /** Empty if nothing changed beyond chance. */
  readonly changes: Change[];
  /** What `--fail` stops. */
  readonly isRegression: boolean;
  readonly hasTooLittleData: boolean;
  readonly before: Figures;
  readonly after: Figures;
  /** What explains the change, the most telling first. */
  readonly parts: PartChange[];
  /** A request's mean time outside all of its parts, if that explains much of the change. */
  readonly outsideMs?: { readonly before: number; readonly after: number } | undefined;
}

export interface Comparison {
  readonly before: Extent;
  readonly after: Extent;
  /** The routes and jobs of both sides: regressions first, then by the time that they have added. */
  readonly routes: RouteChange[];
  readonly added: Named[];
  readonly removed: Named[];
  /** Services whose logs do not say which route made which call, with the changes over all routes. */
  readonly withoutMakeUp: { readonly service: string; readonly parts: PartChange[] }[];
  /** Services of which one side has only slow and failed requests, and so cannot be compared. */
  readonly biased: string[];
  /** Requests that were left out, since their statistics interval lies on both sides. */
  readonly straddling: number;
}

interface Extent {
  readonly from: number | undefined;
  readonly to: number | undefined;
  readonly requests: number;
}

interface Named {
  readonly service: string;
  readonly name: string;
}

interface Measured {
  readonly times: Distribution;
  readonly parts: MakeUpOf | undefined;
}

interface Pair extends Named {
  readonly before: Measured;
  readonly after: Measured;
}

export function compare(before: Side, after: Side): Comparison {
  before.finish();
  after.finish();
  const pairs: Pair[] = [];
  const [added, removed]: [Named[], Named[]] = [[], []];
  const biased: string[] = [];
  const requests = { before: 0, after: 0 };
  let straddling = 0;
  for (const service of new Set([...before.services.keys(), ...after.services.keys()])) {
    const sides = [before, after].map(({ services }) => services.get(service));
    if (sides.some(isBiased)) {
      biased.push(service);
      continue;
    }
    straddling += leftOut(sides.flatMap((side) => side ?? []));
    const [olds, nows] = [measure(sides[0]), measure(sides[1])];
    for (const name of new Set([...olds.keys(), ...nows.keys()])) {
      const [old, now] = [olds.get(name), nows.get(name)];
      requests.before += old?.times.count ?? 0;
      requests.after += now?.times.count ?? 0;
      if (old && now) pairs.push({ service, name, before: old, after: now });
      else (now ? added : removed).push({ service, name });
    }
  }

  const drift = driftOf(pairs);
  const blind = pairs.filter((pair) => !pair.before.parts || !pair.after.parts);
  return {
    before: extentOf(before, requests.before),
    after: extentOf(after, requests.after),
    routes: pairs.map((pair) => judge(pair, drift)).sort(worstFirst),
    added,
    removed,
    withoutMakeUp: [...new Set(blind.map(({ service }) => service))].map((service) => ({
      service,
      parts: acrossRoutes(before.services.get(service)!, after.services.get(service)!),
    })),
    biased,
    straddling,
  };
}

function extentOf({ from, to }: Side, requests: number): Extent {
  return from > to ? { from: undefined, to: undefined, requests } : { from, to, requests };
}

/** A side without a whole interval is measured by its lines, so those are not left out. */
function leftOut(sides: readonly ServiceTotals[]): number {
  const straddling = sides.map((side) => (side.countedRequests > 0 ? side.straddling : 0));
  const byLines = sides
    .filter(({ countedRequests }) => countedRequests === 0)
    .flatMap(({ routes }) => [...routes.values()])
    .reduce((sum, { logged }) => sum + logged.count, 0);
  return Math.max(Math.max(...straddling) - byLines, 0);
}

function isBiased(service: ServiceTotals | undefined): boolean {
  if (!service || service.routes.size === 0) return false;
  return service.countedRequests === 0 && !service.logsOrdinary;
}

function measure(service: ServiceTotals | undefined): Map<string, Measured> {
  const measured = new Map<string, Measured>();
  for (const [name, route] of service?.routes ?? []) {
    const times = service!.countedRequests > 0 ? route.counted : route.logged;
    if (times.count > 0) measured.set(name, { times, parts: makeUpOf(service!, route, times) });
  }
  return measured;
}

function makeUpOf(
  { hasMakeUp, logsOrdinaryCalls }: ServiceTotals,
  { countedMakeUp, loggedMakeUp }: RouteTotals,
  times: Distribution,
): MakeUpOf | undefined {
  const makeUp = hasMakeUp ? countedMakeUp : logsOrdinaryCalls ? loggedMakeUp : undefined;
  if (!makeUp?.requests) return undefined;
  return { makeUp, requests: makeUp.requests, meanMs: meanMs(times.figures()) };
}

function meanMs({ totalMs, count }: Figures): number {
  return totalMs / count;
}

/** By how much the routes have slowed in general. One that alone has slowed does not raise it. */
function driftOf(pairs: readonly Pair[]): number {
  const factors = pairs
    .filter(
      ({ before, after }) => Math.min(before.times.count, after.times.count) >= ENOUGH_REQUESTS,
    )
    .map(({ before, after }) => after.times.percentile(0.5) / before.times.percentile(0.5))
    .filter(Number.isFinite)
    .sort((a, b) => a - b);
  return factors.length < 2 ? 1 : factors[(factors.length - 1) >> 1]!;
}

function judge(pair: Pair, drift: number): RouteChange {
  const { service, name } = pair;
  const [old, now] = [pair.before, pair.after];
  const [before, after] = [old.times.figures(), now.times.figures()];
  const parts = old.parts && now.parts ? partChanges(old.parts, now.parts) : [];
  const slower = isSlower(old.times, now.times);
  const found: Record<Change, boolean> = {
    moreCalls: parts.some(({ more }) => more === 'certain'),
    failsMore: failsMore(before, after),
    slower,
    // Failing is often quicker than working.
    faster: !slower && !failsMore(before, after) && isSlower(now.times, old.times),
    failsLess: failsMore(after, before),
  };
  const addedMs = found.slower || found.faster ? meanMs(after) - meanMs(before) : undefined;
  const isUnsure = !found.moreCalls && parts.some(({ more }) => more === 'unsure');
  return {
    service,
    name,
    changes: (Object.keys(found) as Change[]).filter((change) => found[change]),
    isRegression:
      found.moreCalls || found.failsMore || isSlowerBeyondNoise(old.times, now.times, drift),
    hasTooLittleData: isUnsure || Math.min(before.count, after.count) < ENOUGH_REQUESTS,
    before,
    after,
    parts: mostTelling(parts, addedMs),
    outsideMs: addedMs && parts.length > 0 ? outsideOf(parts, before, after) : undefined,
  };
}

/** By a part's own time, so that the cause is named and not each of its callers. */
function mostTelling(parts: readonly PartChange[], addedMs: number | undefined): PartChange[] {
  const share = ({ before, after }: PartChange): number =>
    addedMs ? (after.selfMs - before.selfMs) / addedMs : 0;
  const weight = (part: PartChange): number =>
    Number(part.more !== undefined) + Number(part.more === 'certain');
  return parts
    .filter((part) => part.more || share(part) >= MIN_SHARE_OF_CHANGE)
    .sort((a, b) => weight(b) - weight(a) || share(b) - share(a) || b.after.ms - a.after.ms)
    .slice(0, MAX_PARTS_SHOWN);
}

function outsideOf(
  parts: readonly PartChange[],
  before: Figures,
  after: Figures,
): RouteChange['outsideMs'] {
  const rest = (side: 'before' | 'after', figures: Figures): number =>
    toMicroseconds(parts.reduce((ms, part) => ms - part[side].selfMs, meanMs(figures)));
  const outside = { before: rest('before', before), after: rest('after', after) };
  // Parts that ran in parallel add up to more than the request, and then nothing is known.
  if (outside.before < 0 || outside.after < 0) return undefined;
  const share = (outside.after - outside.before) / (meanMs(after) - meanMs(before));
  return share >= 2 * MIN_SHARE_OF_CHANGE ? outside : undefined;
}

/** A change in the mix of routes changes these too, so they never make a regression. */
function acrossRoutes(before: ServiceTotals, after: ServiceTotals): PartChange[] {
  if (before.countedRequests === 0 || after.countedRequests === 0) return [];
  const of = ({ calls, countedRequests }: ServiceTotals): MakeUpOf => ({
    makeUp: calls,
    requests: countedRequests,
    meanMs: 0,
  });
  const addedMs = (part: PartChange): number => part.after.ms - part.before.ms;
  return partChanges(of(before), of(after))
    .filter((part) => part.more || addedMs(part) >= Math.max(part.before.ms, 1))
    .sort((a, b) => addedMs(b) - addedMs(a))
    .slice(0, MAX_PARTS_SHOWN)
    .map((part) => ({ ...part, more: undefined }));
}

function worstFirst(a: RouteChange, b: RouteChange): number {
  const rank = (route: RouteChange): number =>
    Number(route.isRegression) * 4 + Number(isWorse(route)) * 2 + Number(isNotable(route));
  const addedMs = ({ before, after }: RouteChange): number =>
    after.totalMs - meanMs(before) * after.count;
  return rank(b) - rank(a) || addedMs(b) - addedMs(a);
}

export function isWorse({ changes }: Pick<RouteChange, 'changes'>): boolean {
  return changes.some((change) => change !== 'faster' && change !== 'failsLess');
}

/** Whether there is anything to say of it. */
export function isNotable({ changes, parts }: RouteChange): boolean {
  return changes.length > 0 || parts.length > 0;
}
