// Which parts of a make-up are listed. Times play no part in the choice, or two runs of the same
// code would list different parts, and a comparison of them would find changes that are none.
import type { MakeUpPart } from '../activity/record.js';
import { settings } from '../activity/settings.js';
import { roundMs } from '../format/duration.js';
import { OTHER_SITE } from './known-sites.js';
import { Part, type PartTable } from './part-table.js';

const MAX_LISTED = 64;

function isEstimated({ site }: Part): boolean {
  return settings.compact && site.mayRest;
}

/** Lower comes first: what one request did many times, and what goes to another system. */
function rankOf(part: Part, roots: number): [tier: number, repeats: number] {
  if (isEstimated(part)) return [4, 0];
  const isRemote = part.site.kind === 'query' || part.site.kind === 'client';
  // The calls that ended after their request are in the count, but not in `most`.
  const repeats = Math.max(part.most, Math.floor(part.count / roots), 1);
  return [(repeats > 1 ? 0 : 2) + (isRemote ? 0 : 1), -repeats];
}

function ranked(parts: Part[], roots: number): Part[] {
  return parts
    .map((part) => {
      const { name, location, statement, kind } = part.site;
      return { part, rank: rankOf(part, roots), id: [name, location, statement, kind].join('\n') };
    })
    .sort((a, b) => a.rank[0] - b.rank[0] || a.rank[1] - b.rank[1] || (a.id < b.id ? -1 : 1))
    .map(({ part }) => part);
}

function listed(part: Part, estimated: boolean): MakeUpPart {
  const { kind, name, location, statement } = part.site;
  return {
    kind: kind as MakeUpPart['kind'],
    name,
    ...(location !== undefined && { location }),
    ...(statement !== undefined && { statement }),
    count: part.count,
    ms: roundMs(part.ms),
    selfMs: roundMs(part.selfMs),
    ...(estimated && { estimated }),
  };
}

/** The make-up of the `roots` requests or tasks whose parts are in `table`. */
export function listMakeUp(table: PartTable, roots: number): MakeUpPart[] {
  const all = table.parts.slice(0, table.size);
  const named = all.filter(({ site }) => site !== OTHER_SITE);
  const kept = new Set(ranked(named, roots).slice(0, MAX_LISTED));
  const list = [...kept].map((part) => listed(part, isEstimated(part)));
  const rest = all.filter((part) => !kept.has(part));
  if (rest.length === 0) return list;
  const other = new Part();
  for (const { count, selfMs } of rest) {
    other.count += count;
    other.selfMs += selfMs;
  }
  // These parts may be beneath one another, so only their own time can be added up.
  other.ms = other.selfMs;
  return [...list, listed(other, rest.some(isEstimated))];
}
