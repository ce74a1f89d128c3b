import type { Activity } from '../activity/activity.js';
import { noticeOnce } from '../activity/notice.js';
import type { Wait } from '../activity/wait.js';

const MAX_WATCHED = 100_000;

// A list linked through the activities themselves: joining and leaving allocate nothing.
let first: Activity | undefined;
let last: Activity | undefined;
let count = 0;

function countWithAncestor(activity: Activity, change: number): void {
  const ancestor = activity.openAncestor();
  if (ancestor !== undefined) ancestor.openChildren += change;
}

/** Adds an activity that stays open past the current turn of the event loop. */
export function addOpen(activity: Activity): void {
  if (activity.watched) return;
  if (count >= MAX_WATCHED) {
    noticeOnce(
      `Over ${MAX_WATCHED} activities are open; further ones are not watched for hanging.`,
    );
    return;
  }
  activity.watched = true;
  activity.previousOpen = last;
  if (last === undefined) first = activity;
  else last.nextOpen = activity;
  last = activity;
  count++;
  countWithAncestor(activity, 1);
}

export function removeOpen(activity: Activity): void {
  if (!activity.watched) return;
  const { previousOpen, nextOpen } = activity;
  if (previousOpen === undefined) first = nextOpen;
  else previousOpen.nextOpen = nextOpen;
  if (nextOpen === undefined) last = previousOpen;
  else nextOpen.previousOpen = previousOpen;
  activity.previousOpen = activity.nextOpen = undefined;
  activity.watched = false;
  count--;
  countWithAncestor(activity, -1);
}

export function openCount(): number {
  return count;
}

export function openActivities(wanted: (activity: Activity) => boolean): Activity[] {
  const found: Activity[] = [];
  for (let each = first; each !== undefined; each = each.nextOpen)
    if (wanted(each)) found.push(each);
  return found;
}

/** What an activity that has just ended leaves running. */
export function openChildren(activity: Activity): Activity[] {
  if (activity.openChildren === 0) return [];
  return openActivities((each) => each.openAncestor(activity) === activity);
}

/** The activity's open awaits, oldest first. */
export function openWaits({ extras }: Activity): Wait[] {
  const waits = [...(extras?.wait ? [extras.wait] : []), ...(extras?.moreWaits ?? [])];
  return waits.toSorted((a, b) => a.start - b.start);
}
