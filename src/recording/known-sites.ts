import type { Activity } from '../activity/activity.js';
import { noticeOnce } from '../activity/notice.js';
import type { ActivityKind } from '../activity/record.js';
import { settings } from '../activity/settings.js';
import type { History } from './usual/history.js';

/** The name of whatever takes all that comes after a cap. */
export const OVERFLOW = '(other)';

const MAX_FUNCTIONS = 10_000;
/** Of each other kind, whose names are made at run time. */
const MAX_NAMES = 2000;

let count = 0;

/** A route, function, statement or host. It outlives the call sites that stand for it. */
export class KnownSite {
  readonly number = count++;
  history: History | undefined = undefined;
  /** Of a root: the longest call beneath each that passed its own threshold, or 0. */
  slowCalls: History | undefined = undefined;

  constructor(
    readonly kind: ActivityKind,
    readonly name: string,
    readonly location?: string,
    readonly statement?: string,
    readonly mayRest = false,
  ) {}
}

export const OTHER_SITE = new KnownSite('call', OVERFLOW);

const byKind: Record<ActivityKind, Map<string, KnownSite>> = {
  request: new Map(),
  call: new Map(),
  client: new Map(),
  query: new Map(),
  task: new Map(),
};

function find({ site, detail, profile }: Activity): KnownSite {
  const { kind, name, location, mayRest } = site;
  const statement = detail?.statement?.text;
  const id = `${name}\n${location ?? ''}\n${statement ?? ''}`;
  const known = byKind[kind];
  const limit = kind === 'call' ? MAX_FUNCTIONS : MAX_NAMES;
  if (!known.has(id) && known.size < limit) {
    known.set(id, new KnownSite(kind, name, location, statement, mayRest));
  }
  if (known.has(id)) return known.get(id)!;
  if (!profile.learnsThreshold && !settings.audience.statsRecords) return OTHER_SITE;
  noticeOnce(
    `Over ${limit} call sites of kind ${kind} have been seen. Further ones are part of ` +
      `"${OVERFLOW}" in a route's make-up, and nothing is learnt of their usual time.`,
  );
  return OTHER_SITE;
}

export function knownSiteOf(activity: Activity): KnownSite {
  return (activity.site.cachedKnown ??= find(activity)) as KnownSite;
}
