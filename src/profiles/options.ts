import type { Exporter } from '../activity/exporter.js';
import type { LevelName } from '../activity/levels.js';
import type { ApplyRule } from './apply-options.js';
import type { ExporterOptions } from './exporter-options.js';

type Floor = LevelName | 'off';
/** Milliseconds, or text with a unit: `'200ms'`, `'1.5s'`. */
type Duration = number | string;

/** What is logged of a call, and when it is overtime. */
export interface ProfileOptions {
  readonly extends?: string;
  /** `'auto'` learns one for each route and call site. */
  readonly executionTimeThreshold?: Duration;
  readonly level?: Floor;
  readonly exceptionLevel?: Floor;
  readonly includeExecutionTime?: boolean;
  readonly includeAwaitedTask?: boolean;
  readonly includeSourceLineInfo?: boolean;
  readonly includeParameterValue?: boolean;
  readonly includeParameterName?: boolean;
  readonly includeParameterType?: boolean;
  readonly includeReturnValue?: boolean;
  readonly includeThisValue?: boolean;
}

/** Settings for the requests that `match`, such as `'POST /checkout/**'`. */
export interface RequestRule {
  readonly match: string;
  readonly ignore?: boolean;
  readonly profile?: string;
  readonly level?: Floor;
}

/** A class, and what to print for its instances: a string as it is, anything else formatted. */
export type FormatterEntry = readonly [
  type: { readonly prototype: object },
  // oxlint-disable-next-line typescript/no-explicit-any -- each entry is about a class of its own
  format: (value: any) => unknown,
];

/** The shape of `postsharp.config.json`, and what JSON cannot hold. */
export interface Options {
  readonly service?: string;
  readonly level?: Floor;
  readonly levels?: Readonly<Record<string, Floor>>;
  readonly profiles?: Readonly<Record<string, ProfileOptions>>;
  readonly request?: {
    readonly idHeader?: string;
    readonly automatic?: boolean;
    readonly includeInput?: boolean;
    readonly profile?: string;
    readonly rules?: readonly RequestRule[];
  };
  readonly outgoing?:
    boolean | { readonly hosts?: readonly string[]; readonly ignore?: readonly string[] };
  readonly databases?:
    | boolean
    | {
        readonly profile?: string;
        readonly includeValues?: boolean;
        readonly ignore?: readonly string[];
      };
  readonly apply?: readonly ApplyRule[];
  readonly redact?: readonly string[];
  readonly reveal?: readonly string[];
  readonly personalData?: boolean;
  readonly values?: {
    readonly maxDepth?: number;
    readonly maxItems?: number;
    readonly maxLength?: number;
  };
  readonly recorder?:
    | boolean
    | { readonly level?: Floor; readonly maxPerRequest?: number; readonly maxTotal?: number };
  readonly compact?: boolean;
  readonly sampling?: {
    readonly ratio?: number;
    readonly respectParent?: boolean;
    readonly keepSlowAndFailed?: boolean;
  };
  readonly overtimeRepeats?: number | 'all';
  readonly statistics?: boolean | { readonly interval?: Duration; readonly maxSeries?: number };
  readonly exporters?: readonly (ExporterOptions | Exporter)[];
  readonly consoleFormat?: 'text' | 'json' | 'ecs';
  readonly watchdog?: boolean;
  readonly watch?: boolean;
  readonly flushOnSignals?: boolean;
  readonly flushTimeout?: Duration;
  /** Pairs of a class and its formatter. A `Map` will do. */
  readonly formatters?: Iterable<FormatterEntry>;
  /** Makes the id of a request that brings none: 1 to 128 visible ASCII characters. */
  readonly generateRequestId?: () => string;
}
