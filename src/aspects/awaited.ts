import { printableName } from '../activity/call-site.js';
import { current } from '../activity/context.js';
import { beginAwait, endAwait } from '../recording/markers.js';
import { isPlainPromise } from './settle.js';

export function awaited<T>(promise: T, label: string): T {
  const activity = current();
  // Any other thenable may be lazy, and is not ours to start.
  if (activity === undefined || !isPlainPromise(promise)) return promise;
  const wait = beginAwait(activity, printableName(label));
  if (wait === undefined) return promise;
  return promise.then(
    (value) => {
      endAwait(wait, false);
      return value;
    },
    (thrown: unknown) => {
      endAwait(wait, true);
      throw thrown;
    },
  ) as T;
}
