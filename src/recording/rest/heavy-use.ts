import type { Activity } from '../../activity/activity.js';
import { suggestCompact } from '../heavy-notice.js';
import { QUICK_MS } from './proof.js';

const HEAVY_CALLS = 500;
const HEAVY_REQUESTS = 10;

let traceStart = -1;
let calls = 0;
let requests = 0;

/** Without `compact`, takes each call that could rest, to notice when they cost much. */
export function noteSmallCall({ trace, start }: Activity, end: number): void {
  if (end - start > QUICK_MS) return;
  calls = trace.start === traceStart ? calls + 1 : 1;
  traceStart = trace.start;
  if (calls === HEAVY_CALLS && ++requests === HEAVY_REQUESTS) {
    suggestCompact(
      `Requests make over ${HEAVY_CALLS} quick calls each, and recording those costs more than ` +
        'they do themselves.',
    );
  }
}
