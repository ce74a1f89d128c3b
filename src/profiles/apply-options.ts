/**
 * `method` includes static methods, and functions that are members of a named object. A `handler`
 * is a route's handler or a middleware that stands inline or in a wrapper.
 */
export type FunctionKind = 'function' | 'method' | 'handler' | 'constructor' | 'accessor';

/** `private` is both `#name` and TypeScript's keyword. */
export type Visibility = 'public' | 'protected' | 'private';

/** Which functions the weaver times. Later rules win. */
export interface ApplyRule {
  /** Globs, relative to the config file. By default, all below it but `node_modules`. */
  readonly files?: string | readonly string[] | undefined;
  /** `Class.method` or a function's name, with `*` and `?`, or after `regex:`. By default, all. */
  readonly members?: string | readonly string[] | undefined;
  /** By default, `function`, `method` and `handler`. */
  readonly kind?: FunctionKind | readonly FunctionKind[] | undefined;
  /** By default, `public` and `protected`. */
  readonly visibility?: Visibility | readonly Visibility[] | undefined;
  /** Only functions that are declared `async`, or only those that are not. */
  readonly async?: boolean | undefined;
  /** By default `Default`; but a rule with `aspects` and no profile does not log. */
  readonly profile?: string | undefined;
  /** Names given to `defineAspect`, outermost first. */
  readonly aspects?: string | readonly string[] | undefined;
  /** Undoes the earlier rules for these functions; with `aspects`, only takes those away. */
  readonly exclude?: boolean | undefined;
}

/** @internal What starts a pattern of `members` that is a regular expression. */
export const REGEX_PREFIX = 'regex:';
