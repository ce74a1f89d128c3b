// Starts and stops the watchdog's worker. Until it is started, nothing here loads or runs anything.
import { existsSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { runInThisContext } from 'node:vm';
import { Worker, isMainThread } from 'node:worker_threads';
import { now } from '../../activity/clock.js';
import { runUntraced } from '../../activity/context.js';
import { contained, noticeOnce, reasonOf } from '../../activity/notice.js';
import { workingFolder } from '../../activity/working-folder.js';
import { useWitness } from '../loop-blocks.js';
import { wakeWatchdog } from '../watchdog.js';
import { Gate, PROBE_KEY, newBoard, type Board } from './board.js';
import { pathOf } from './frames.js';
import type { WorkerSetup } from './loop-watcher.entry.js';
import { newProbe } from './probe.js';
import { newStackReader, type StackReader } from './stack.js';
import { SampleWitness } from './witness.js';

const WORKER_FILE = 'loop-watcher.js';
const MAX_GATE_WAIT_MS = 500;
const DEBUGGED = 'The watchdog rests while the port for a debugger is open.';

let isWanted = false;
let running: { flush(): void; stop(): void } | undefined;

function standDown(fault: unknown): void {
  noticeOnce(`The watchdog is off, so code that blocks is not named: ${reasonOf(fault)}`);
}

function refuseIfUnfit(): void {
  if (!isMainThread) throw new Error('it watches only the main thread, and this is a worker.');
  if (!process.features.inspector) throw new Error('this build of Node has no inspector.');
  if (process.permission !== undefined) throw new Error('it does not run under --permission.');
}

/** The stack says where this code is. A bundler may leave `import.meta.url` at where it was. */
function findWorker(stacks: StackReader): string {
  const [here] = stacks.read(stacks.capture());
  const path = here && join(dirname(pathOf(here.file)), WORKER_FILE);
  if (path && existsSync(path)) return path;
  throw new Error('its worker is a file of the package. Leave overtime-apm out of the bundle.');
}

/** Node prints "Waiting for the debugger to disconnect" if the process exits during a probe. */
function closeGate({ gate }: Board): void {
  const deadline = now() + MAX_GATE_WAIT_MS;
  while (Atomics.compareExchange(gate, 0, Gate.free, Gate.closed) === Gate.held) {
    if (now() > deadline) break;
    Atomics.wait(gate, 0, Gate.held, 1);
  }
  // A wait also takes the interrupts that are pending, and the worker's disconnection is one.
  Atomics.wait(gate, 0, Gate.closed, 1);
}

function start(): void {
  refuseIfUnfit();
  const stacks = newStackReader();
  const path = findWorker(stacks);
  const ourFolder = dirname(path) + sep;
  const { url } = process.getBuiltinModule('node:inspector');
  const isDebugged = (): boolean => url() !== undefined;
  const mayWatch = (): boolean => {
    if (!isDebugged()) return true;
    noticeOnce(DEBUGGED);
    return false;
  };
  const board = newBoard();
  // Under Jest our `globalThis` is not the one in which the worker's expression runs.
  const mainGlobal = runInThisContext('this') as object;
  if (!Object.isExtensible(mainGlobal)) throw new Error('the global object is frozen.');

  // With the application's options and environment it would load the application's preloads.
  const worker = new Worker(path, {
    name: 'overtime-apm watchdog',
    workerData: { board, ourFolder, folder: workingFolder() } satisfies WorkerSetup,
    execArgv: [],
    env: {},
    stdout: true,
    stderr: true,
  });
  worker.unref();
  const witness = new SampleWitness(board, stacks, ourFolder, mayWatch);
  const onExit = contained(() => closeGate(board));
  const mine = (running = {
    flush: () => witness.flush(),
    stop() {
      running = undefined;
      closeGate(board);
      process.off('exit', onExit);
      Reflect.deleteProperty(mainGlobal, PROBE_KEY);
      useWitness(undefined);
      witness.stop();
      void worker.terminate();
    },
  });
  worker.on('error', (fault) => {
    standDown(fault);
    if (running === mine) mine.stop();
  });

  const tellWorker = worker.postMessage.bind(worker);
  const probe = newProbe({ board, stacks, samples: witness.samples, isDebugged, tellWorker });
  Object.defineProperty(mainGlobal, PROBE_KEY, { value: probe, configurable: true });
  process.on('exit', onExit);
  useWitness(witness);
  wakeWatchdog();
}

/** Writes the warnings for the blocks that have been seen, also for one that is under way. */
export const reportBlocks: () => void = contained(() => running?.flush());

/** Switches the naming of blocking code on or off. Where it cannot work, it gives one notice. */
export function nameBlockingCode(isOn: boolean): void {
  if (isOn === isWanted) return;
  isWanted = isOn;
  reportBlocks();
  try {
    runUntraced(() => (isOn ? start() : running?.stop()));
  } catch (fault) {
    standDown(fault);
  }
}
