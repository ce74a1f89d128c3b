/** What of ours is on the call stack now. */
export const onStack = {
  /**
   * A step of recording. It may reach the application's code, through a built-in that the
   * application has replaced, and a call that was recorded then would come back without end.
   */
  ownWork: false,
  /** The recorded calls that are running, one inside the other. Each takes several frames. */
  calls: 0,
};

/** Calls `action` with `ownWork` as given, for our code that has the application's inside it. */
export function withOwnWork<Result>(isOwn: boolean, action: () => Result): Result {
  const wasOwnWork = onStack.ownWork;
  onStack.ownWork = isOwn;
  try {
    return action();
  } finally {
    onStack.ownWork = wasOwnWork;
  }
}
