import type { Activity } from './activity.js';

/** One await of an activity. */
export class Wait {
  /** Negative while it is open. */
  end = -1;
  rejected = false;
  /** The child or await of the same activity that ended before this one. */
  earlier: Activity | Wait | undefined = undefined;

  constructor(
    readonly activity: Activity,
    readonly id: number,
    readonly label: string,
    readonly start: number,
  ) {}
}
