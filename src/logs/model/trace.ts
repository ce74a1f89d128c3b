import type { LevelName } from '../../activity/levels.js';
import type {
  ActivityKind,
  Breakdown,
  DatabaseInfo,
  ErrorInfo,
  FoldInfo,
  HttpInfo,
  Obstacle,
  Outcome,
  Usual,
  Value,
  Values,
} from '../../activity/record.js';

// `overtime trace --json` prints these types. Every `startMs` and `atMs` counts from the trace's start.

/** One `await` of a span. */
export interface Wait {
  readonly method: string;
  startMs: number;
  durationMs: number;
  readonly state: 'resumed' | 'rejected' | 'waiting';
}

/** A log message, a yielded value or a Still running report. */
export interface Note {
  atMs: number;
  readonly kind: string;
  readonly level: LevelName;
  readonly source: string;
  readonly message: string;
  readonly error?: ErrorInfo | undefined;
  readonly properties?: Values | undefined;
  readonly obstacle?: Obstacle | undefined;
}

/** The repeats within a span, of which the logs have only some in full. */
export interface Fold extends Omit<FoldInfo, 'startOffsetMs'> {
  /** From the start of the first to the end of the last, with whatever lay between them. */
  startMs: number;
  durationMs: number;
}

/** One activity, put together from its records. */
export interface Span {
  readonly spanId: string | undefined;
  readonly parentSpanId: string | undefined;
  /** Its parent is not in the logs, so it stands under the nearest request that is. */
  readonly parentMissing: boolean;
  /** In the merged tree. */
  depth: number;
  readonly service: string;
  readonly pid: number | undefined;
  readonly requestId: string | undefined;
  readonly activity: ActivityKind | undefined;
  readonly name: string;
  /** The name with the input. */
  readonly label: string;
  startMs: number;
  /** Of an open span, up to the last record of its request. */
  durationMs: number;
  /** `open`: the logs have no record of its end. */
  readonly outcome: Outcome | 'open';
  readonly overtime: boolean;
  readonly thresholdMs?: number | undefined;
  readonly usual?: Usual | undefined;
  /** It was overtime beyond `overtimeRepeats`, and so gave no warning and kept no tree. */
  readonly isBeyondRepeats?: true | undefined;
  /** How far it was moved to lie within its caller, whose clock differs. */
  clockShiftMs?: number | undefined;
  readonly args?: Values | undefined;
  readonly returnValue?: Value | undefined;
  readonly error?: ErrorInfo | undefined;
  readonly properties?: Values | undefined;
  readonly location?: string | undefined;
  readonly http?: HttpInfo | undefined;
  readonly db?: DatabaseInfo | undefined;
  readonly breakdown?: Breakdown | undefined;
  /** Of an open span, from its latest Still running report that names one. */
  readonly obstacle?: Obstacle | undefined;
  readonly waits: Wait[];
  readonly notes: Note[];
  readonly folds?: Fold[] | undefined;
}

/** What happened under one trace id, in every service. */
export interface Trace {
  readonly traceId: string | undefined;
  readonly requestId: string | undefined;
  /** ISO 8601. */
  readonly time: string;
  readonly durationMs: number;
  readonly services: string[];
  /** Each span is followed by its descendants; siblings come by start. */
  readonly spans: Span[];
}

/** All that the logs have on one id. A request id that was used again has several traces. */
export interface Found {
  readonly traces: Trace[];
  /** Records beyond the limits of one search. */
  readonly recordsLeftOut: number;
}
