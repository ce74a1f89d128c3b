import { spawn, type ChildProcessByStdio } from 'node:child_process';
import type { Readable, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';

/** A supervisor may signal the processes of a service one by one. */
const SETTLE_MS = 25;

/**
 * Tells a signal that was sent to us alone from one that the command has had as well, as from
 * Ctrl+C. Node does not say who sent a signal, so an idle `cat` stands in our process group: if the
 * signal ended it too, the whole group got it.
 */
export class Witness {
  private cat: ChildProcessByStdio<Writable, Readable, null> | undefined;

  constructor() {
    this.replace();
  }

  async sawSignal(signal: NodeJS.Signals): Promise<boolean> {
    const { cat } = this;
    // Without one, as on Windows, an interrupt is taken to come from the terminal.
    if (cat?.pid === undefined) {
      return signal === 'SIGINT' && (process.platform === 'win32' || process.stderr.isTTY === true);
    }
    await sleep(SETTLE_MS);
    if (cat.exitCode === null && cat.signalCode === null) {
      // It either echoes or turns out dead, however busy the machine is.
      const isAlive = await new Promise<boolean>((resolve) => {
        const onExit = (): void => resolve(false);
        cat.once('exit', onExit).stdout.once('data', () => {
          cat.off('exit', onExit);
          resolve(true);
        });
        cat.stdin.write('\n');
      });
      if (isAlive) return false;
    }
    if (this.cat === cat) this.replace();
    return cat.signalCode === signal;
  }

  /** It also ends by itself, when our end of its pipe closes. */
  dismiss(): void {
    this.cat?.stdin.end();
    this.cat = undefined;
  }

  private replace(): void {
    if (process.platform === 'win32') return;
    // Ctrl+\ must not leave its core file in the project.
    const script = 'ulimit -c 0; exec cat';
    this.cat = spawn('/bin/sh', ['-c', script], { stdio: ['pipe', 'pipe', 'ignore'] });
    this.cat.on('error', () => {}).stdin.on('error', () => {});
  }
}
