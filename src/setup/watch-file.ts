import { stat, statSync, type Stats } from 'node:fs';
import { contain } from '../activity/notice.js';
import { clearInterval, every } from '../activity/timers.js';

const POLL_MS = 300;

function fingerprint(stats: Stats | undefined): string {
  return stats === undefined
    ? 'missing'
    : `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`;
}

function statsIfReadable(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

/**
 * Calls `changed` when the file has changed and then stood still, and returns how to stop. It
 * polls the path: `fs.watch` follows the inode, and so misses a rename or a swapped symlink.
 */
export function watchFile(path: string, changed: (isEmpty: boolean) => void): () => void {
  let applied = fingerprint(statsIfReadable(path));
  let previous = applied;
  let isBusy = false;
  let isStopped = false;

  const poll = async (): Promise<void> => {
    const stats = await new Promise<Stats | undefined>((done) =>
      stat(path, (_error, found) => done(found)),
    );
    const seen = fingerprint(stats);
    const isSettled = seen === previous;
    previous = seen;
    if (!isSettled || seen === applied || isStopped) return;
    applied = seen;
    changed(stats?.size === 0);
  };
  const timer = every(POLL_MS, () => {
    if (isBusy) return;
    isBusy = true;
    void poll()
      .catch(contain)
      .finally(() => (isBusy = false));
  });
  return () => {
    isStopped = true;
    clearInterval(timer);
  };
}
