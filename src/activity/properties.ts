import type { Activity } from './activity.js';
import { noticeOnce } from './notice.js';
import type { Value, Values } from './record.js';

const MAX_PROPERTIES = 128;

/** Property objects are replaced, never changed, so records can share them. */
export function setProperty(activity: Activity, name: string, value: Value): void {
  const extras = activity.needExtras();
  const { ownProperties = {} } = extras;
  if (!Object.hasOwn(ownProperties, name) && ++extras.propertyCount > MAX_PROPERTIES) {
    noticeOnce(`An activity keeps ${MAX_PROPERTIES} properties; further ones are dropped.`);
    return;
  }
  extras.ownProperties = { ...ownProperties, [name]: value };
  activity.trace.propertyVersion++;
}

/** The activity's own properties over those of its ancestors. */
export function propertiesOf(activity: Activity): Values | undefined {
  if (activity.propertyVersion !== activity.trace.propertyVersion) inherit(activity);
  return activity.properties;
}

function inherit(activity: Activity): void {
  const version = activity.trace.propertyVersion;
  const outdated: Activity[] = [];
  let next: Activity | undefined = activity;
  for (; next !== undefined && next.propertyVersion !== version; next = next.parent) {
    outdated.push(next);
  }
  for (const each of outdated.toReversed()) {
    // One that has ended may have skipped its parent, and keeps what it had from there.
    const kept = each.outcome === undefined ? undefined : each.properties;
    const inherited = kept ? { ...each.parent?.properties, ...kept } : each.parent?.properties;
    const own = each.extras?.ownProperties;
    each.properties = own === undefined ? inherited : { ...inherited, ...own };
    each.propertyVersion = version;
  }
}
