import type { CallSite } from '../activity/call-site.js';
import { now } from '../activity/clock.js';
import { WARN } from '../activity/levels.js';
import { settings } from '../activity/settings.js';
import { after, clearTimeout } from '../activity/timers.js';
import type { Trace } from '../activity/trace.js';
import { countText, msText } from '../format/duration.js';
import { write } from './dispatch.js';
import { isWanted } from './floors.js';

const WINDOW_MS = 10_000;
const MAX_TALLIES = 1000;

type Warning = 'Overtime' | 'Still running' | 'Event loop blocked';

/** An activity, or something else that warnings are counted by. */
interface Subject {
  readonly site: Pick<CallSite, 'name' | 'floor'> & Partial<Pick<CallSite, 'kind'>>;
  readonly trace: Trace | undefined;
}

interface Tally {
  readonly warning: Warning;
  readonly source: string;
  shown: number;
  hidden: number;
  slowestMs: number;
}

const tallies = new Map<string, Tally>();
let windowTimer: NodeJS.Timeout | undefined;

function tallyFor(warning: Warning, { kind, name }: Subject['site']): Tally {
  // A route and its inline handler have one name, and each has its own share.
  const isNew = !tallies.has(warning + kind + name);
  const source = isNew && tallies.size >= MAX_TALLIES ? '(other)' : name;
  const tally = tallies.get(warning + kind + source) ?? {
    warning,
    source,
    shown: 0,
    hidden: 0,
    slowestMs: 0,
  };
  tallies.set(warning + kind + source, tally);
  return tally;
}

/** Whether the activity's call site may warn once more in this window. If not, it is counted. */
export function admitWarning(warning: Warning, { site, trace }: Subject, ms: number): boolean {
  if (settings.overtimeRepeats === Infinity) return true;
  const tally = tallyFor(warning, site);
  windowTimer ??= after(WINDOW_MS, sumUpRepeats);
  if (tally.shown < settings.overtimeRepeats) {
    tally.shown++;
    return true;
  }
  if (isWanted(WARN, site.floor, trace)) {
    tally.hidden++;
    tally.slowestMs = Math.max(tally.slowestMs, ms);
  }
  return false;
}

/** Ends the window, with one warning for each call site that had more than its share. */
export function sumUpRepeats(): void {
  clearTimeout(windowTimer);
  windowTimer = undefined;
  const overflowing = [...tallies.values()].filter(({ hidden }) => hidden > 0);
  tallies.clear();
  for (const { warning, source, shown, hidden, slowestMs } of overflowing) {
    const template =
      `${warning}: ${shown} shown, and ${countText(hidden)} more, the slowest ` +
      `${msText(slowestMs)}. Set overtimeRepeats to "all" to see each.`;
    write({
      kind: 'message',
      level: WARN,
      at: now(),
      activity: undefined,
      properties: { repeats: hidden },
      detail: { source, template, values: [] },
    });
  }
}
