import { isMainThread } from 'node:worker_threads';
import { shareCaptures } from '../activity/captured-output.js';
import { current } from '../activity/context.js';
import { contained } from '../activity/notice.js';
import { asOwnWork } from '../activity/own-work.js';
import { every, soon } from '../activity/timers.js';
import { listen } from '../activity/channels.js';
import { keepRecords } from '../recording/recorder.js';
import { noteListening } from '../recording/start-up.js';

const SIGNALS = ['SIGTERM', 'SIGINT'] as const;
const LOOK_FOR_CAPTURES_MS = 250;

export interface Endings {
  /** The event loop is empty. There is time to wait for the network. */
  idle(): void;
  /** The process is exiting, and only synchronous work is possible. */
  exiting(): void;
  /** A signal asks the process to stop. What can be written at once is, before this returns. */
  signalled(): Promise<void>;
}

let endings: Endings;

/** Listens for the ways in which a process ends, without changing any of them. */
export function hookProcess(given: Endings): void {
  endings = given;
  // After the application's own listeners, whose calls may be recorded.
  process.on('beforeExit', () => void soon(given.idle));
  process.on('exit', contained(given.exiting));
  process.on(
    'uncaughtExceptionMonitor',
    contained(() => {
      const activity = current();
      if (activity !== undefined) keepRecords(activity);
    }),
  );
  listen('tracing:net.server.listen:asyncEnd', () => asOwnWork(noteListening));
  if (isMainThread) keepWorkersInformed();
}

/** Without workers, it leaves no timer. */
function keepWorkersInformed(): void {
  const update = shareCaptures();
  let timer: NodeJS.Timeout | undefined;
  // The 'worker' event would be too late: it waits for the next tick, and the worker does not.
  listen('worker_threads', () => {
    update();
    timer ??= every(LOOK_FOR_CAPTURES_MS, update);
  });
}

function onSignal(signal: NodeJS.Signals): void {
  // While we listen, a second signal cannot kill the process. So what needs no wait is written first.
  const flushed = endings.signalled();
  // We are first in line, and now step out of it: libraries such as signal-exit count the
  // listeners to decide whether the process should die, and must count as they would without us.
  process.off(signal, onSignal);
  const isHandled = process.listenerCount(signal) > 0;
  void flushed.then(() => {
    if (!isHandled) process.kill(process.pid, signal);
  });
}

/** A one-time handler that ran before us would have gone, and look like no handler at all. */
function stayFirst(event: string | symbol, listener: unknown): void {
  const signal = SIGNALS.find((each) => each === event);
  if (signal === undefined || listener === onSignal) return;
  void soon(() => {
    if (process.listeners(signal).indexOf(onSignal) <= 0) return;
    process.off(signal, onSignal).prependListener(signal, onSignal);
  });
}

/** Flushes on the first SIGTERM or SIGINT. Without a handler of its own the process then dies of it. */
export function flushOnSignals(isOn: boolean): void {
  if (!isMainThread) return;
  process.off('newListener', stayFirst);
  if (isOn) process.on('newListener', stayFirst);
  for (const signal of SIGNALS) {
    process.off(signal, onSignal);
    if (isOn) process.prependListener(signal, onSignal);
  }
}
