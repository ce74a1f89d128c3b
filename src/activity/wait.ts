import type { Activity } from './activity.js';
import type { Fold, Opening, Repeat } from './fold.js';

/** One await of an activity. */
export class Wait {
  /** Negative while it is open. */
  end = -1;
  rejected = false;
  /** The child or await of the same activity that ended before this one. */
  earlier: Activity | Wait | undefined = undefined;
  /** The fold that counts it, and the repeat that it is. */
  fold: Fold | undefined = undefined;
  repeat: Repeat | undefined = undefined;
  opening: Opening = undefined;

  constructor(
    readonly activity: Activity,
    readonly id: number,
    readonly label: string,
    readonly start: number,
  ) {}
}
