// What woven code and the run time know of each other. Bundles outlive the version that wove them,
// so all of this may gain members, but must not lose or change any. The same holds for what the
// bundler plugin adds to a library's files, in activity/bundled-files.ts.
import type { AnyFunction } from './settle.js';

/** What woven code says of one function. */
export interface WovenFunction {
  /** The same in every thread and every build. */
  readonly key: string;
  readonly name: string;
  readonly file: string;
  readonly line: number;
  readonly parameters: readonly string[];
  /** Absent if it only has aspects. */
  readonly profile?: string | undefined;
  readonly aspects?: readonly string[] | undefined;
  readonly async?: true | undefined;
  readonly generator?: true | undefined;
  /** An async function without an await, whose body is handed over as a synchronous one. */
  readonly synchronousBody?: true | undefined;
  /** It is synchronous, no handler, and no rule spells out its name. */
  readonly mayRest?: true | undefined;
  /** Its file reads `RegExp.$1` or the like. */
  readonly readsLastMatch?: true | undefined;
}

/** What a woven function calls while its site is on. */
export interface WovenCall {
  /** Runs the body. The key is there for `wrap`, which finds it in the function's text. */
  runWoven(key: string, body: AnyFunction, receiver: unknown, args: ArrayLike<unknown>): unknown;
  /** Returns what to await in place of `value`. */
  mark(value: unknown, label: string): unknown;
  /** Returns what to iterate with `for await` in place of `source`. */
  markEach(source: unknown, label: string): unknown;
}

/** One call of a function that runs its body in place. */
export interface OpenWovenCall {
  /** The body has returned `result`, which this returns. The key is there as for `runWoven`. */
  closeWoven(key: string, result: unknown): unknown;
}

/** What a woven function calls first. */
export interface WovenEntrance {
  /** For a body that is an inner function. With nothing returned, it is called directly. */
  enter(): WovenCall | undefined;
  /** For a body that runs in place: whether to call `open`. */
  isAwake(): boolean;
  open(receiver: unknown, args: ArrayLike<unknown>): OpenWovenCall | undefined;
  /** Such a body has thrown. `call` is falsy if none was opened. The rest is given if it may rest. */
  caught(
    thrown: unknown,
    call: OpenWovenCall | undefined,
    receiver?: unknown,
    args?: ArrayLike<unknown>,
  ): void;
}

/**
 * The global by which woven code finds the run time. A module can bind `globalThis` or `Symbol` to
 * something else, but none that uses a name like this is woven.
 */
export const RUNTIME_NAME = '$wovenRuntime';

/** Defines that global. It takes a file's functions as JSON, and gives their sites by index. */
export function serveWovenCode(siteOf: (woven: WovenFunction) => WovenEntrance): void {
  if (RUNTIME_NAME in globalThis) return;
  const { parse } = JSON;
  const sitesOf = (table: string): ((index: number) => WovenEntrance) => {
    const functions = parse(table) as WovenFunction[];
    return (index) => siteOf(functions[index]!);
  };
  const value = Object.assign(sitesOf, { Proxy });
  Object.defineProperty(globalThis, RUNTIME_NAME, { value, configurable: true });
}
