import type { Activity } from '../activity/activity.js';
import { current, runner } from '../activity/context.js';
import { SiteCache } from '../activity/site-cache.js';
import { maskKnown, safeText } from '../format/safe-text.js';
import { requestIdFrom } from '../correlation/request-id.js';
import { readTraceContext } from '../correlation/trace-context.js';
import { begin, newActivity, newRoot } from '../recording/begin.js';
import { fail } from '../recording/end.js';
import { withSecretsOf } from '../secrets/known.js';
import { setFormatted } from './activity-handle.js';
import { settle } from './settle.js';

/** The request and the trace that an activity continues. Values that are not valid are replaced. */
export interface ActivityContext {
  readonly requestId?: string | undefined;
  readonly traceparent?: string | undefined;
  readonly tracestate?: string | undefined;
}

/** With a `requestId` or a `traceparent`, the activity is a root wherever it is opened. */
export interface ActivityOptions extends ActivityContext {
  readonly properties?: Readonly<Record<string, unknown>> | undefined;
  readonly profile?: string | undefined;
}

const MAX_NAME_READ = 1000;

const sites = new SiteCache((profile, name) => ({
  kind: 'task',
  name: safeText(name!, MAX_NAME_READ, 'code'),
  profile,
}));

function open(name: string, options: ActivityOptions): Activity {
  const { requestId, traceparent, tracestate, profile, properties } = options;
  // A name that was put together from the input may have a secret in it.
  const site = sites.get(
    profile,
    withSecretsOf(current(), () => maskKnown(name.slice(0, MAX_NAME_READ))),
  );
  const parent = requestId === undefined && traceparent === undefined ? current() : undefined;
  const activity = parent
    ? newActivity(site, parent)
    : newRoot(site, requestIdFrom(requestId), readTraceContext(traceparent, tracestate), true);
  for (const [key, value] of Object.entries(properties ?? {})) setFormatted(activity, key, value);
  begin(activity);
  return activity;
}

export function withActivity<T>(name: string, fn: () => T, options?: ActivityOptions): T {
  if (typeof name !== 'string' || typeof fn !== 'function') {
    throw new TypeError(
      "withActivity() takes a name and a function: withActivity('job', () => …).",
    );
  }
  const activity = open(name, options ?? {});
  activity.runningSince = activity.start;
  let result: T;
  try {
    result = runner.run(activity, fn);
  } catch (thrown) {
    fail(activity, thrown);
    throw thrown;
  }
  return settle(activity, result) as T;
}
