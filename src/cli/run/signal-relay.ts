import type { ChildProcess } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { isAlive, parentsOfProcesses, send, withDescendants } from './process-tree.js';
import type { Roll } from './roll.js';
import { Witness } from './witness.js';

const POLL_MS = 50;
/** How long launchers get to end by themselves, and pass on the application's exit code. */
const GRACE_MS = 1000;
/** npm repeats to its child a signal that both have had. */
const ECHO_MS = 250;
const PARENT_POLL_MS = 500;

/** For each signal, how long after it the end of the application is put down to it. */
const STOPS_WITHIN_MS: Partial<Record<NodeJS.Signals, number>> = {
  SIGINT: Infinity,
  SIGTERM: Infinity,
  SIGHUP: 2000,
  ...(process.platform === 'win32' ? { SIGBREAK: 0 } : { SIGQUIT: 2000, SIGUSR1: 0, SIGUSR2: 0 }),
};
const SIGNALS = Object.keys(STOPS_WITHIN_MS) as NodeJS.Signals[];

/**
 * Gets each signal to the application, once. A shell on the way would die of it and leave the
 * application running, so it goes to the application first and to the launchers afterwards.
 */
export class SignalRelay {
  /** The last signal that asked the command to stop. */
  stopSignal: NodeJS.Signals | undefined;
  private child: ChildProcess | undefined;
  private readonly witness = new Witness();
  private readonly busy = new Set<NodeJS.Signals>();
  private readonly deliveries = new Set<Promise<void>>();
  private parentTimer: NodeJS.Timeout | undefined;

  /** It listens from before the command starts, so that no signal can end us and leave that. */
  constructor(private readonly roll: Roll) {
    for (const signal of SIGNALS) process.on(signal, this.onSignal);
  }

  serve(child: ChildProcess): void {
    this.child = child;
    this.watchParent();
  }

  /** For when the command has ended. It waits for what a signal has begun. */
  async close(): Promise<void> {
    clearInterval(this.parentTimer);
    while (this.deliveries.size > 0) await Promise.all(this.deliveries);
    for (const signal of SIGNALS) process.off(signal, this.onSignal);
    this.witness.dismiss();
  }

  private readonly onSignal = (signal: NodeJS.Signals): void => {
    if (STOPS_WITHIN_MS[signal] === Infinity) this.stopSignal = signal;
    if (this.busy.has(signal)) return;
    const delivery = this.relay(signal).finally(() => this.deliveries.delete(delivery));
    this.deliveries.add(delivery);
  };

  private async relay(signal: NodeJS.Signals): Promise<void> {
    this.busy.add(signal);
    const hasArrived = await this.witness.sawSignal(signal);
    if (hasArrived) await this.until(() => this.hasEnded, ECHO_MS);
    this.busy.delete(signal);
    if (!hasArrived && !this.hasEnded) await this.deliver(signal, this.child!.pid!);
  }

  private async deliver(signal: NodeJS.Signals, command: number): Promise<void> {
    const parents = parentsOfProcesses();
    const all = withDescendants([command], parents);
    const traced = this.roll.leading(all);
    // An application's own children, such as a cluster's workers, are its to stop.
    const isOwned = (pid: number): boolean =>
      traced.some((other) => other !== pid && withDescendants([other], parents).includes(pid));
    const applications = traced.filter((pid) => !isOwned(pid));
    for (const pid of applications.length > 0 ? applications : all) send(pid, signal);
    if (applications.length === 0 || applications.includes(command)) return;

    const isOver = (): boolean => !applications.some(isAlive);
    if (!(await this.until(isOver, STOPS_WITHIN_MS[signal]!))) return;
    await this.until(() => this.hasEnded, GRACE_MS);
    // What is left is a watcher, or the rest of a script.
    const owned = withDescendants(applications, parents);
    const left = all.filter((pid) => !owned.includes(pid) && isAlive(pid));
    for (const pid of withDescendants(left, parentsOfProcesses())) send(pid, signal);
  }

  private get hasEnded(): boolean {
    const { child } = this;
    return child?.pid === undefined || child.exitCode !== null || child.signalCode !== null;
  }

  private async until(isDone: () => boolean, limitMs: number): Promise<boolean> {
    for (let waited = 0; waited < limitMs; waited += POLL_MS) {
      if (isDone()) return true;
      await sleep(POLL_MS);
    }
    return false;
  }

  /** Under `npx` or a script, SIGTERM ends the shell that npm put above us, and gets no further. */
  private watchParent(): void {
    const script = process.env.npm_lifecycle_script ?? '';
    if (!/\bovertime\b/.test(script) || /(?<![&>])&(?!&)/.test(script)) return;
    const parent = process.ppid;
    this.parentTimer = setInterval(() => {
      if (process.ppid === parent) return;
      clearInterval(this.parentTimer);
      if (this.stopSignal === undefined) this.onSignal('SIGTERM');
    }, PARENT_POLL_MS);
  }
}
