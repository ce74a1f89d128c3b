import type { MakeUpPart } from '../../activity/record.js';
import { toMicroseconds } from '../model/distribution.js';
import { OTHER, fileOf, isPoolWait } from '../model/subject.js';
import type { MakeUp, Part } from './make-up.js';

/** What makes a rise in a count per request an N+1. */
const MIN_MORE = 2;
const MIN_FACTOR = 1.5;
const MIN_STANDARD_ERRORS = 3;
/** A count that was less is taken for this much, since any count is infinitely more than none. */
const LEAST_COUNT = 0.5;
/** A new function that takes less of the request's time is a matter of style. */
const MIN_SHARE_OF_NEW = 0.1;

/** For one request, on average. */
export interface PartFigures {
  readonly count: number;
  readonly ms: number;
  readonly selfMs: number;
}

export interface PartChange {
  readonly kind: MakeUpPart['kind'];
  readonly name: string;
  readonly location: string | undefined;
  readonly statement: string | undefined;
  readonly before: PartFigures;
  readonly after: PartFigures;
  /** It is made so much more often that this is a regression; or would be, with more requests. */
  readonly more?: 'certain' | 'unsure' | undefined;
  /** It may have rested, so its counts can differ without a change in the code. */
  readonly estimated?: true | undefined;
}

export interface MakeUpOf {
  readonly makeUp: MakeUp;
  readonly requests: number;
  readonly meanMs: number;
}

type Pair = [before: Part | undefined, after: Part | undefined];

/** Every part of either side. */
export function partChanges(before: MakeUpOf, after: MakeUpOf): PartChange[] {
  const pairs = paired(before.makeUp, after.makeUp);
  // A part that seems new may have had another name or statement.
  const mayHaveBeen = (part: Part): Part[] =>
    pairs.flatMap(([old, now]) =>
      old && !now && old.name !== OTHER && old.kind === part.kind ? old : [],
    );
  return pairs.map(([old, now]) => {
    const { kind, name, location, statement } = (now ?? old)!;
    const estimated = old?.estimated || now?.estimated || undefined;
    const change = {
      kind,
      name,
      location,
      statement,
      before: perRequest(old, before.requests),
      after: perRequest(now, after.requests),
    };
    const isJudged = now && !estimated && name !== OTHER && !isPoolWait(kind, name);
    const isTrifle =
      !old &&
      (kind === 'call' || kind === 'task') &&
      change.after.ms < after.meanMs * MIN_SHARE_OF_NEW;
    const earlier = isJudged && (old ? [old] : mayHaveBeen(now));
    // Where the list of parts was full, some intervals may have counted it among the rest.
    const other = before.makeUp.unlisted(kind);
    if (earlier && other && (old?.samples ?? 0) < before.makeUp.samples) earlier.push(other);
    const more = earlier && !isTrifle ? judgeCount(earlier, now, before, after) : undefined;
    return { ...change, more, estimated };
  });
}

function judgeCount(
  earlier: readonly Part[],
  now: Part,
  before: MakeUpOf,
  after: MakeUpOf,
): PartChange['more'] {
  const sum = (of: (part: Part) => number): number =>
    earlier.reduce((total, part) => total + of(part), 0);
  // A request that is refused does less, so a change in how many are must not seem one in the code.
  const byWell = before.makeUp.wellRequests > 0 && after.makeUp.wellRequests > 0;
  const countOf = (part: Part): number => (byWell ? part.countWhenWell : part.count);
  const [n, m] = [before, after].map((side) => (byWell ? side.makeUp.wellRequests : side.requests));
  const [was, is] = [sum(countOf) / n!, countOf(now) / m!];
  if (is - was < MIN_MORE || is < was * MIN_FACTOR) return undefined;

  // Statistics do not say how single requests differ, so their counts are taken to vary by as
  // much as their mean, or by what the samples show if that is more.
  const base = Math.max(was, LEAST_COUNT);
  const variance =
    Math.max(1 / n!, (sum((part) => before.makeUp.spread(part)) / base) ** 2) +
    Math.max(1 / m!, (after.makeUp.spread(now) / is) ** 2);
  const isAlike = byWell || before.makeUp.wellRequests === after.makeUp.wellRequests;
  return isAlike && Math.log(is / base) >= MIN_STANDARD_ERRORS * Math.sqrt(variance)
    ? 'certain'
    : 'unsure';
}

/** By name and statement, and by file only where that alone tells two apart. */
function paired(before: MakeUp, after: MakeUp): Pair[] {
  const byIdentity = new Map<string, [Part[], Part[]]>();
  [before, after].forEach(({ parts }, side) => {
    for (const part of parts.values()) {
      const identity = part.name === OTHER ? OTHER : part.identity;
      if (!byIdentity.has(identity)) byIdentity.set(identity, [[], []]);
      byIdentity.get(identity)![side]!.push(part);
    }
  });
  return [...byIdentity.values()].flatMap(([olds, nows]): Pair[] => {
    if (olds.length <= 1 && nows.length <= 1) return [[olds[0], nows[0]]];
    const inFile = (parts: Part[], file: string | undefined): Part | undefined =>
      parts.find(({ location }) => fileOf(location) === file);
    const files = new Set([...olds, ...nows].map(({ location }) => fileOf(location)));
    return [...files].map((file) => [inFile(olds, file), inFile(nows, file)]);
  });
}

function perRequest(part: Part | undefined, requests: number): PartFigures {
  const mean = (total = 0): number => toMicroseconds(total / requests);
  return { count: mean(part?.count), ms: mean(part?.ms), selfMs: mean(part?.selfMs) };
}
