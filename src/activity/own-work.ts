import { restoreLastMatch, saveLastMatch } from './last-match.js';
import { contain } from './notice.js';
import { onStack } from './on-stack.js';

let keepsLastMatch = false;

/** From now on our work leaves `RegExp.$1` as it was. That takes time, so it is only on request. */
export function keepLastMatch(): void {
  keepsLastMatch = true;
}

/** Runs a step of recording on the application's stack. It is never traced, and never throws. */
export function asOwnWork<Result, A = void, B = void, C = void>(
  action: (a: A, b: B, c: C) => Result,
  a?: A,
  b?: B,
  c?: C,
): Result | undefined {
  const wasOwnWork = onStack.ownWork;
  onStack.ownWork = true;
  try {
    const match = keepsLastMatch && !wasOwnWork ? saveLastMatch() : undefined;
    const result = action(a as A, b as B, c as C);
    if (match !== undefined) restoreLastMatch(match);
    return result;
  } catch (fault) {
    contain(fault);
    return undefined;
  } finally {
    onStack.ownWork = wasOwnWork;
  }
}
