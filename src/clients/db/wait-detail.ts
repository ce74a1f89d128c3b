import type { Detail } from '../../activity/detail.js';
import type { Obstacle } from '../../activity/record.js';

/** A wait for a pool's connection. It has no fields of its own, but knows who is in its way. */
export class WaitDetail implements Detail {
  readonly isRemote = true;
  readonly isAnswered = false;
  readonly errorType = undefined;
  readonly spanName = undefined;

  constructor(readonly obstacle: () => Obstacle | undefined) {}

  rename(): void {}

  describe(): string {
    return '';
  }

  steadyAttributes(): void {}

  isAlike(): boolean {
    return true;
  }

  varyingAttributes(): void {}

  series(): undefined {
    return undefined;
  }

  isOfSeries(): boolean {
    return true;
  }
}
