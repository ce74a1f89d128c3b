import { notice } from '../activity/notice.js';

let isGiven = false;

/** Tells a set-up without `compact`, once, what it pays. `finding` is a whole sentence. */
export function suggestCompact(finding: string): void {
  if (isGiven) return;
  isGiven = true;
  notice(
    `${finding} Set "compact": true, and small calls will stop being recorded and repeated ones ` +
      'will be folded.',
  );
}
