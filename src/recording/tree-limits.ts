// What a tree's limits cut. A call or an await is kept or cut whole, so that none looks unended.
import type { Activity } from '../activity/activity.js';
import type { Entry } from '../activity/entry.js';
import { OFF, WARN, type Level } from '../activity/levels.js';
import type { LogRecord } from '../activity/record.js';
import { settings } from '../activity/settings.js';
import type { Trace } from '../activity/trace.js';
import type { Wait } from '../activity/wait.js';
import { prepare, type Delivery } from './dispatch.js';
import { noteSecrets } from './folded-secrets.js';
import { suggestCompact } from './heavy-notice.js';

/** Under `compact`, as JSON. Warnings, the ends of calls that were begun and messages come on top. */
const MAX_TREE_KB = 256;
/** Without `compact`, a tree of this size earns the notice. */
const HEAVY_TREE_BYTES = 1_000_000;
/** About what a JSON line has besides its message and its values. */
const FRAME_BYTES = 350;

/** How many records of room an entry takes. One that opens something pays for its end too. */
export function roomFor(entry: Entry): number {
  if (entry.kind === 'start' || entry.kind === 'awaiting') return 2;
  if (entry.kind === 'resuming') return entry.detail.opening === 'kept' ? 0 : 1;
  return entry.kind === 'end' && entry.activity.opening === 'kept' ? 0 : 1;
}

/** Whether an entry goes into its tree. An end follows its opening, whether it `fits` or not. */
export function admit(entry: Entry, fits: boolean): boolean {
  const activity = entry.activity!;
  if (entry.kind === 'start') {
    activity.opening = fits ? 'kept' : 'cut';
    return fits;
  }
  if (entry.kind === 'end' && activity.opening === 'kept') return true;
  if (entry.kind === 'resuming' && entry.detail.opening === 'kept') return true;
  // Any other record would show a call whose end may not follow.
  const isAdmitted = fits && activity.opening !== 'cut';
  if (entry.kind === 'awaiting') entry.detail.opening = isAdmitted ? 'kept' : 'cut';
  return isAdmitted;
}

function roughBytes({ message, args, returnValue }: LogRecord): number {
  const copies = args === undefined && returnValue === undefined ? 1 : 2;
  return FRAME_BYTES + message.length * copies;
}

function weigh(delivery: Delivery, trace: Trace): void {
  if (settings.compact) trace.treeBytes += Buffer.byteLength(JSON.stringify(delivery.record));
  else if ((trace.treeBytes += roughBytes(delivery.record)) > HEAVY_TREE_BYTES) {
    suggestCompact('The call tree of one request took about a megabyte of log, or more.');
  }
}

/**
 * Formats an activity's entry, unless its tree is full. The limit is for requests and for the
 * recorder's trees: the records of a script or a background loop have no end to wait for.
 */
export function prepareWithinLimit(
  entry: Entry,
  isBelowLevel: boolean,
  isVital = false,
  prepared?: Delivery,
): Delivery | undefined {
  const activity = entry.activity!;
  const { trace } = activity;
  const isRoutine =
    entry.level < WARN &&
    (entry.kind === 'message' ? isBelowLevel : entry.kind !== 'end' || activity.depth > 0);
  if (!isRoutine) return prepared ?? prepare(entry);
  const isLimited = isBelowLevel || trace.response !== undefined;
  const fits = !isLimited || isVital || !settings.compact || trace.treeBytes < MAX_TREE_KB * 1000;
  // The recorder had no room for its start, but its end will now be written.
  if (fits && activity.opening === 'cut') activity.opening = 'kept';
  if (admit(entry, fits)) {
    const delivery = prepared ?? prepare(entry);
    if (isLimited) weigh(delivery, trace);
    return delivery;
  }
  // A warning that is written later may repeat a secret that only this entry names.
  noteSecrets(entry, true);
  if (trace.cutForSize++ > 0) return undefined;
  trace.cutLevel = entry.level;
  const template = `The tree has reached ${MAX_TREE_KB} KB, so further calls are cut from here.`;
  return cutRecord(activity, entry.level, entry.at, template);
}

/** Whether the record that opened a call or an await is in a tree that the recorder has written. */
export function owesEnd({ opening }: Activity | Wait, trace: Trace, level: Level): boolean {
  return opening === 'kept' && trace.detailed && level >= settings.recorderLevel && level !== OFF;
}

export function cutRecord(
  activity: Activity,
  level: Level,
  at: number,
  template: string,
  ...values: number[]
): Delivery {
  const detail = { source: 'overtime-apm', template, values };
  return prepare({ kind: 'message', level, at, activity, properties: undefined, detail });
}
