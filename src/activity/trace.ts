import type { Activity } from './activity.js';
import { wallOffset } from './clock.js';
import type { Entry } from './entry.js';
import type { Backlog, Fold } from './fold.js';
import { randomWord, toHex, wordOf } from './ids.js';
import type { Level } from './levels.js';
import type { RequestInput } from './request-input.js';

export const SAMPLED_FLAG = 0x01;
export const RANDOM_FLAG = 0x02;

/** The caller's place in a trace that began in another process. */
export interface RemoteParent {
  readonly traceId: string;
  readonly spanId: string;
  readonly flags: number;
  readonly tracestate: string | undefined;
}

/** What a root activity shares with everything beneath it in this process. */
export class Trace {
  id0: number;
  id1: number;
  id2: number;
  id3: number;
  /** The W3C trace flags that go downstream. */
  flags = 0;
  tracestate: string | undefined;
  /** Added to a monotonic time, it gives the wall clock. Fixed, so that durations stay right. */
  readonly wallOffset: number;

  /** A request rule's level, which replaces that of the sources. */
  floor: Level | undefined = undefined;
  /** Nothing is recorded: an ignored route, or our own work. */
  muted = false;
  /** Spans are exported as they end. */
  exportsSpans = false;
  /** The root has ended. */
  closed = false;
  /** Something was slow or failed, so what the recorder would hold is written instead. */
  detailed = false;

  /** What waits for the verdict on this trace, and how much more did not fit. */
  heldEntries: Entry[] | undefined = undefined;
  heldSpans: Activity[] | undefined = undefined;
  cutEntries = 0;
  cutSpans = 0;
  /** The entries that are held, and the ends that they still need. */
  roomTaken = 0;

  /** The size of the tree so far, the records that were cut for it, and their level. */
  treeBytes = 0;
  cutForSize = 0;
  cutLevel: Level = 0;
  /** Under `compact`: the calls so far, and the folds that have something new to tell. */
  calls = 0;
  untold: Set<Fold> | undefined = undefined;
  backlog: Backlog | undefined = undefined;

  /** What the client sent, if the root is a request. */
  input: RequestInput | undefined = undefined;
  /** The response, while the root is an open request. */
  response: { readonly statusCode: number; readonly headersSent: boolean } | undefined = undefined;
  /** The error that the response may be the answer to. `recording/answered-error.ts` owns it. */
  suspect: unknown = undefined;
  /** The secrets that were seen in this trace. `secrets/known.ts` owns it. */
  cachedSecrets: unknown = undefined;
  /** Where calls are summed, before and after the root's end. `recording/make-up.ts` owns them. */
  openParts: unknown = undefined;
  endedParts: unknown = undefined;

  lastAsyncCallId = 0;
  /** Rises whenever a property is set, which outdates the activities' inherited ones. */
  propertyVersion = 0;

  private hex: string | undefined;

  constructor(
    readonly start: number,
    readonly requestId: string | undefined,
    readonly remoteParent: RemoteParent | undefined,
  ) {
    const hex = remoteParent?.traceId;
    this.id0 = hex === undefined ? randomWord() : wordOf(hex, 0);
    this.id1 = hex === undefined ? randomWord() : wordOf(hex, 1);
    this.id2 = hex === undefined ? randomWord() : wordOf(hex, 2);
    this.id3 = hex === undefined ? randomWord() : wordOf(hex, 3);
    this.hex = hex;
    this.tracestate = remoteParent?.tracestate;
    this.wallOffset = wallOffset(start);
  }

  get id(): string {
    return (this.hex ??= toHex(this.id0, this.id1) + toHex(this.id2, this.id3));
  }

  /** Takes the id that another tracer gave this trace. */
  set id(hex: string) {
    this.id0 = wordOf(hex, 0);
    this.id1 = wordOf(hex, 1);
    this.id2 = wordOf(hex, 2);
    this.id3 = wordOf(hex, 3);
    this.hex = hex;
  }
}
