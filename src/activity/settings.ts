import type { Level } from './levels.js';

/** The threshold under `auto` of a call site that has too little history. */
export const FALLBACK_THRESHOLD_MS = 500;

/** A profile with its inheritance resolved. */
export interface Profile {
  /** In milliseconds; `Infinity` where there is none. */
  readonly executionTimeThreshold: number;
  /** It is `auto`. The number is then the fallback, until a slow activity is given its own. */
  readonly learnsThreshold: boolean;
  readonly level: Level;
  readonly exceptionLevel: Level;
  readonly includeExecutionTime: boolean;
  readonly includeAwaitedTask: boolean;
  readonly includeSourceLineInfo: boolean;
  readonly includeParameterValue: boolean;
  readonly includeParameterName: boolean;
  readonly includeParameterType: boolean;
  readonly includeReturnValue: boolean;
  readonly includeThisValue: boolean;
}

/** What the rules say about one request. */
export interface RequestPolicy {
  readonly ignore: boolean;
  readonly profile: Profile;
  readonly level: Level | undefined;
}

export interface DatabaseSettings {
  readonly profile?: string | undefined;
  readonly includeValues?: boolean | undefined;
  /** Package names. */
  readonly ignore?: readonly string[] | undefined;
}

export interface ValueLimits {
  readonly maxDepth: number;
  readonly maxItems: number;
  /** Once a value's text is this long, the rest of it is left out. */
  readonly maxLength: number;
}

export type Formatter = (value: never) => unknown;

/** How values are printed, and what is masked in them. */
export interface Printing {
  readonly limits: ValueLimits;
  /** By the prototype of their class. */
  readonly formatters: ReadonlyMap<object, Formatter>;
  readonly redact: readonly string[];
  readonly reveal: readonly string[];
  readonly personalData: boolean;
}

export const DEFAULT_PRINTING: Printing = {
  limits: { maxDepth: 4, maxItems: 20, maxLength: 1000 },
  formatters: new Map(),
  redact: [],
  reveal: [],
  personalData: false,
};

/** The configuration in the form that the hot paths read. It is replaced whole, never changed. */
export interface Settings {
  readonly service: string;
  /** The named profile; `Default` for no name or, with a notice, an unknown one. */
  profile(name: string | undefined): Profile;
  /** The lowest level that is written for a source. */
  floor(source: string): Level;
  /** The lowest level that a request rule or the recorder lets through. */
  readonly lowestRuleLevel: Level;
  requestPolicy(method: string, url: string): RequestPolicy;
  /** In lower case. */
  readonly idHeader: string;
  newRequestId(): string;
  /** Whether `traceparent` and `tracestate` are read and sent. */
  readonly usesTraceContext: boolean;
  /** The hosts that get our headers, as patterns in lower case. By default, all. */
  readonly outgoingHosts: readonly string[] | undefined;
  readonly ignoredHosts: readonly string[];
  /** Absent where queries are not traced. */
  readonly databases: DatabaseSettings | undefined;
  readonly automaticRequests: boolean;
  readonly includeRequestInput: boolean;
  /** `OFF` without a recorder. */
  readonly recorderLevel: Level;
  readonly recorderMaxPerRequest: number;
  readonly recorderMaxTotal: number;
  /** Small calls rest, and trees are folded. */
  readonly compact: boolean;
  readonly samplingRatio: number;
  readonly respectParent: boolean;
  readonly keepSlowAndFailed: boolean;
  /** Overtime warnings for one call site in ten seconds. */
  readonly overtimeRepeats: number;
  readonly maxSeries: number;
  readonly audience: Audience;
  readonly printing: Printing;
}

/** What the exporters, taken together, want. */
export interface Audience {
  /** The lowest level that some exporter takes. */
  readonly floor: Level;
  readonly spans: boolean;
  readonly statistics: boolean;
  /** Some exporter takes the statistics as records, which have the make-up of each route. */
  readonly statsRecords: boolean;
}

/**
 * The settings in force. They are set before the package's first import returns. Until then there
 * is only `printing`, with which the mistakes in a config are shown.
 */
export let settings = { printing: DEFAULT_PRINTING } as Settings;

export function useSettings(next: Settings): void {
  settings = next;
}

/** A getter for what follows from `settings.printing`. It is made anew when that is replaced. */
export function perPrinting<T>(make: (printing: Printing) => T): () => T {
  let seen: Printing | undefined;
  let made: T;
  return () => {
    if (seen !== settings.printing) {
      made = make(settings.printing);
      seen = settings.printing;
    }
    return made;
  };
}
