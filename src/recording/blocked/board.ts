/** How often the worker looks at the main thread's heartbeat. */
export const POLL_MS = 25;
/** A worker that was away for longer than this did not run, and so neither did the process. */
export const SUSPENDED_MS = 150;
/** After this long the worker reports a block itself, and again whenever its length has doubled. */
export const ENDLESS_MS = 5000;
/** The property of the global object through which the worker reaches the probe. */
export const PROBE_KEY = 'overtime-apm.probe';

/** The slots of `times`, on the monotonic clock, which all threads of a process share. */
export const Time = {
  /** The main thread's last turn. `Infinity` tells the worker to rest. */
  beat: 0,
  /** When the worker sent the probe that is still unanswered, or 0. */
  asked: 1,
  /** The heartbeat that it had seen then. */
  askedBeat: 2,
  /** When the worker last ran. */
  awake: 3,
  /** The last time in which it did not. */
  suspendedFrom: 4,
  suspendedUntil: 5,
  /** Not a moment but an amount: `cpuMs()` when the probe was sent. */
  askedCpu: 6,
} as const;

/** The values of `gate`. The worker holds it while it is connected to the main thread. */
export const Gate = { free: 0, held: 1, closed: 2 } as const;

/** The memory that the main thread and the worker share. */
export interface Board {
  readonly times: Float64Array;
  readonly gate: Int32Array;
}

const { cpuUsage } = process;

/** The processor time that the process has used. */
export function cpuMs(): number {
  const { user, system } = cpuUsage();
  return (user + system) / 1000;
}

export function newBoard(): Board {
  const slots = Object.keys(Time).length;
  return {
    times: new Float64Array(new SharedArrayBuffer(slots * Float64Array.BYTES_PER_ELEMENT)),
    gate: new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT)),
  };
}
