import { evidenceOfMore } from '../evidence.js';
import { formatCount, formatShare } from '../figures.js';
import type { LoggedRequest } from './by-request.js';
import type { RequestRow } from './request-row.js';
import { visitTraits } from './traits.js';

/** Values of one name on one route. When there are more, the rarer half is forgotten. */
const MAX_VALUES = 50_000;
/** Further names and routes are not compared, and a remark says so. */
const MAX_NAMES = 10_000;
const MAX_ROUTES = 2000;
const MAX_TRAITS_A_REQUEST = 64;
const MAX_LENGTH = 100;
const MAX_FINDINGS = 5;
const MAX_UNCOMPARED = 3;

const MIN_HIT = 3;
/** Of a service's slow or failed requests. */
const MIN_SHARE = 0.2;
const MIN_LIFT = 1.5;
/** Each value that is tried is one more chance of a fluke, so their number adds to this. */
const MIN_EVIDENCE = 6;
const MIN_TO_COMPARE = 5;

export type Trouble = 'slow' | 'failed';
const TROUBLES: readonly Trouble[] = ['slow', 'failed'];

/** A value that the slow or the failed requests of a service have in common. */
export interface Finding {
  readonly trouble: Trouble;
  readonly service: string;
  readonly name: string;
  readonly value: string;
  /** How many of the troubled requests have it, and how many there are. */
  readonly count: number;
  readonly of: number;
  /** Its share of all requests that could show it. Absent if the others do not log its name. */
  readonly shareOfAll?: number | undefined;
  /** Its first requests may have been forgotten among too many values. */
  readonly estimated?: true | undefined;
}

class Counts {
  all = 0;
  slow = 0;
  failed = 0;

  add(isSlow: boolean, isFailed: boolean): void {
    this.all++;
    if (isSlow) this.slow++;
    if (isFailed) this.failed++;
  }
}

class Route extends Counts {
  readonly names = new Map<string, Name>();
  constructor(readonly service: string) {
    super();
  }
}

class Name extends Counts {
  readonly values = new Map<string, Valued>();
  isAlwaysLogged = false;
  /** Some request had several values, as the argument of a call in a loop has. */
  varies = false;
  lastRequest = 0;
}

class Valued extends Counts {
  lastRequest = 0;
  /** `missed` is the most that can have been forgotten of it. */
  constructor(readonly missed: number) {
    super();
  }
}

/** One value, over all the routes of a service. */
interface Candidate {
  readonly service: string;
  readonly name: string;
  readonly value: string;
  readonly places: { route: Route; named: Name; valued: Valued }[];
}

/**
 * Finds the properties and arguments that set slow or failed requests apart. Each request is
 * compared with those of its own route, or every value of a slow route would seem to be a cause.
 */
export class WhoIsHit {
  /** There were more routes or names than it has room for. */
  isFull = false;
  readonly #routes = new Map<string, Route>();
  #requests = 0;
  #names = 0;
  #values = 0;
  #forgotten = 0;

  add(request: LoggedRequest, row: RequestRow, isSlow: boolean, isFailed: boolean): void {
    const route = this.#routeOf(row);
    if (!route) return void (this.isFull = true);
    route.add(isSlow, isFailed);
    const number = ++this.#requests;
    let room = MAX_TRAITS_A_REQUEST;
    visitTraits(request, (name, value, isAlwaysLogged) => {
      if (room === 0 || name.length > MAX_LENGTH || !tellsSomething(value)) return;
      const named = this.#nameOf(route, name);
      if (!named) return void (this.isFull = true);
      let valued = named.values.get(value);
      if (valued?.lastRequest === number) return;
      if (!valued) {
        // A piece of a long URL would hold on to the whole of it.
        const own = value.length > 12 ? [...value].join('') : value;
        named.values.set(own, (valued = new Valued(this.#forgotten)));
        this.#values++;
      }
      room--;
      valued.add(isSlow, isFailed);
      if (named.lastRequest === number) named.varies = true;
      else named.add(isSlow, isFailed);
      named.isAlwaysLogged ||= isAlwaysLogged;
      named.lastRequest = valued.lastRequest = number;
    });
    if (this.#values > MAX_VALUES) this.#forgetRare();
  }

  /** The strongest first. */
  findings(): Finding[] {
    const routes = [...this.#routes.values()];
    return TROUBLES.flatMap((trouble) => {
      const totals = new Map<string, Counts>();
      for (const route of routes) {
        const total = totals.get(route.service) ?? new Counts();
        total.all += route.all;
        total[trouble] += route[trouble];
        totals.set(route.service, total);
      }
      const candidates = candidatesOf(routes, trouble);
      const needed = MIN_EVIDENCE + Math.log(candidates.length);
      const judged = candidates
        .flatMap((each) => judge(each, trouble, totals.get(each.service)!, needed) ?? [])
        .sort((a, b) => b.evidence - a.evidence || b.finding.count - a.finding.count)
        .map(({ finding }) => finding);
      const compared = judged.filter(({ shareOfAll }) => shareOfAll !== undefined);
      return compared.length > 0
        ? distinct(compared, MAX_FINDINGS)
        : distinct(judged, MAX_UNCOMPARED);
    });
  }

  #routeOf({ service, name }: RequestRow): Route | undefined {
    const key = `${service}\n${name}`;
    let route = this.#routes.get(key);
    if (!route && this.#routes.size < MAX_ROUTES) {
      this.#routes.set(key, (route = new Route(service)));
    }
    return route;
  }

  #nameOf({ names }: Route, name: string): Name | undefined {
    let named = names.get(name);
    if (!named && this.#names++ < MAX_NAMES) names.set(name, (named = new Name()));
    return named;
  }

  /** Lossy counting: a value that is at all frequent stays, and its count stays exact. */
  #forgetRare(): void {
    const tables = [...this.#routes.values()].flatMap(({ names }) => [...names.values()]);
    const most = new Float64Array(this.#values);
    let at = 0;
    for (const { values } of tables) {
      for (const { all, missed } of values.values()) most[at++] = all + missed;
    }
    this.#forgotten = most.sort()[at >> 1]!;
    for (const { values } of tables) {
      for (const [value, { all, missed }] of values) {
        if (all + missed <= this.#forgotten && values.delete(value)) this.#values--;
      }
    }
  }
}

/** A masked value, or a tag such as `[IncomingMessage]`, is the same for all. */
function tellsSomething(value: string): boolean {
  return value.length <= MAX_LENGTH && !(value.startsWith('[') && value.endsWith(']'));
}

function candidatesOf(routes: readonly Route[], trouble: Trouble): Candidate[] {
  const candidates = new Map<string, Candidate>();
  for (const route of routes) {
    const { service } = route;
    for (const [name, named] of route.names) {
      for (const [value, valued] of named.values) {
        const key = JSON.stringify([service, name, value]);
        if (!candidates.has(key)) candidates.set(key, { service, name, value, places: [] });
        candidates.get(key)!.places.push({ route, named, valued });
      }
    }
  }
  return [...candidates.values()].filter(({ places }) =>
    places.some(({ valued }) => valued[trouble] > 0),
  );
}

function judge(
  { places, ...trait }: Candidate,
  trouble: Trouble,
  total: Counts,
  needed: number,
): { finding: Finding; evidence: number } | undefined {
  let [count, all, showing] = [0, 0, 0];
  // Of the routes that have both troubled requests and others to compare them with.
  let [compared, troubled, expected, variance] = [0, 0, 0, 0];
  for (const { route, named, valued } of places) {
    // Arguments are often logged for troubled requests only, so their absence says nothing.
    const able = named.isAlwaysLogged ? route : named;
    const rest = able.all - able[trouble];
    count += valued[trouble];
    all += valued.all;
    showing += able.all;
    if (rest < MIN_TO_COMPARE || able[trouble] === 0) continue;
    compared += valued[trouble];
    troubled += able[trouble];
    expected += able[trouble] * Math.min((valued.all + valued.missed - valued[trouble]) / rest, 1);
    variance += able[trouble] ** 2 / rest;
  }
  const of = total[trouble];
  if (count < MIN_HIT || count < of * MIN_SHARE) return undefined;
  const estimated = places.some(({ valued }) => valued.missed > 0) || undefined;
  const finding = { trouble, ...trait, count, of, estimated };
  const isAlwaysLogged = places.some(({ named }) => named.isAlwaysLogged);
  if (troubled === 0) {
    // What is the same in every request, or differs within one, is more likely the code's own.
    const isInput = ({ named }: Candidate['places'][0]): boolean =>
      !named.varies && (named.values.size > 1 || trait.name.startsWith('body.'));
    const isWorthSaying = !isAlwaysLogged && count * 2 > of && places.some(isInput);
    return isWorthSaying ? { finding, evidence: 0 } : undefined;
  }
  // What is expected is as sure as if it came from this many: a route's others vouch for it alone.
  const others = troubled ** 2 / variance;
  const evidence = evidenceOfMore([compared, troubled], [(expected / troubled) * others, others]);
  if (evidence < needed || compared < expected * MIN_LIFT) return undefined;
  const shareOfAll = Number((all / (isAlwaysLogged ? total.all : showing)).toPrecision(4));
  return { finding: { ...finding, shareOfAll }, evidence };
}

/** One value often travels under several names: as a property, in the URL and as an argument. */
function distinct(findings: readonly Finding[], most: number): Finding[] {
  const lastName = ({ name }: Finding): string => name.slice(name.lastIndexOf('.') + 1);
  const kept: Finding[] = [];
  for (const finding of findings) {
    const repeats = (other: Finding): boolean =>
      other.value === finding.value &&
      (other.count === finding.count || lastName(other) === lastName(finding));
    if (kept.length < most && !kept.some(repeats)) kept.push(finding);
  }
  return kept;
}

/** Such as `29 of 33 slow, 4% of all`. */
export function describeFinding({ count, of, trouble, shareOfAll, estimated }: Finding): string {
  const rest =
    shareOfAll === undefined
      ? 'but not logged for the other requests, so it may be as common there'
      : `${formatShare(shareOfAll)} of all`;
  return `${estimated ? 'at least ' : ''}${formatCount(count)} of ${formatCount(of)} ${trouble}, ${rest}`;
}
