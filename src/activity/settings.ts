import type { Level } from './levels.js';

/** A profile with its inheritance resolved. */
export interface Profile {
  /** In milliseconds; `Infinity` where there is none. */
  readonly executionTimeThreshold: number;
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
  /** `OFF` without a recorder. */
  readonly recorderLevel: Level;
  readonly recorderMaxPerRequest: number;
  readonly recorderMaxTotal: number;
  readonly samplingRatio: number;
  readonly respectParent: boolean;
  readonly keepSlowAndFailed: boolean;
  /** Overtime warnings for one call site in ten seconds. */
  readonly overtimeRepeats: number;
  readonly maxSeries: number;
  readonly audience: Audience;
}

/** What the exporters, taken together, want. */
export interface Audience {
  /** The lowest level that some exporter takes. */
  readonly floor: Level;
  readonly spans: boolean;
  readonly statistics: boolean;
}

/** The settings in force. They are set before the package's first import returns. */
export let settings: Settings;

export function useSettings(next: Settings): void {
  settings = next;
}
