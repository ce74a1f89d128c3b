/** One call of a function, as an aspect sees it. */
export interface AspectCall<State = unknown> {
  /** `Class.method`, or the function's name. */
  readonly name: string;
  /** The call's `this`. */
  readonly receiver: unknown;
  readonly args: readonly unknown[];
  /** The names of the parameters, as declared. */
  readonly parameters: readonly string[];
  /** For the aspect's own use, from one hook of this call to the next. */
  state: State | undefined;
}

/**
 * What an aspect does around a call. Hooks are part of the application: what one throws, the
 * caller gets. For an async function or a generator the call lasts until its work has ended.
 */
export interface AspectHooks<State = unknown> {
  /** What `apply` rules call the aspect. One without a name can only be applied in code. */
  readonly name?: string | undefined;
  /** Before the call. If it throws, the call is not made and no other hook runs. */
  onEntry?(call: AspectCall<State>): void;
  /** After a call that returned. */
  onSuccess?(call: AspectCall<State>, result: unknown): void;
  /** After a call that threw. The error goes on to the caller. */
  onException?(call: AspectCall<State>, error: unknown): void;
  /** After `onSuccess` or `onException`, even if that one throws. */
  onExit?(call: AspectCall<State>): void;
  /** When a generator yields `value`. If a rule applied the aspect, also when it awaits one. */
  onYield?(call: AspectCall<State>, value: unknown): void;
  /** When the function goes on after `onYield`. */
  onResume?(call: AspectCall<State>): void;
  /**
   * Runs in place of the function, within the other hooks, and returns the call's result.
   * `proceed` calls the function, with the call's arguments or with others.
   */
  intercept?(call: AspectCall<State>, proceed: (args?: readonly unknown[]) => unknown): unknown;
}
