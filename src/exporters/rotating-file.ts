import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  mkdirSync,
  openSync,
  readSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeSync,
} from 'node:fs';
import { dirname, join, parse, resolve } from 'node:path';
import { now, wallNow } from '../activity/clock.js';

const { O_APPEND, O_CREAT, O_NONBLOCK = 0, O_WRONLY } = constants;
const NEWLINE = 0x0a;
/** How long, and for what share of a file, we write without looking at what other processes did. */
const LOOK_EVERY_MS = 100;
const LOOKS_PER_FILE = 64;
/** Rotation takes a few renames, so a lock of this age was left by a process that was killed. */
const STALE_LOCK_MS = 10_000;

interface OpenFile {
  readonly descriptor: number;
  readonly inode: bigint;
  /** With links resolved. A device or a pipe has none, and is not rotated. */
  readonly realPath: string | undefined;
}

function endsInsideLine(path: string, size: number): boolean {
  let descriptor: number | undefined;
  try {
    const last = Buffer.alloc(1);
    descriptor = openSync(path, 'r');
    return readSync(descriptor, last, 0, 1, size - 1) === 1 && last[0] !== NEWLINE;
  } catch {
    return false;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** Runs `action` unless another process is rotating the same file. */
function withLock(path: string, action: () => void): void {
  const { dir, base } = parse(path);
  const lock = join(dir, `.${base}.lock`);
  try {
    closeSync(openSync(lock, 'wx'));
  } catch (fault) {
    if ((fault as NodeJS.ErrnoException).code !== 'EEXIST') throw fault;
    const since = statSync(lock, { throwIfNoEntry: false })?.mtimeMs;
    if (since !== undefined && Math.abs(wallNow() - since) > STALE_LOCK_MS) {
      rmSync(lock, { force: true });
    }
    return;
  }
  try {
    action();
  } finally {
    rmSync(lock, { force: true });
  }
}

/** `a.jsonl` becomes `a.1.jsonl`, that becomes `a.2.jsonl`, and the oldest goes. */
function shiftFiles(path: string, maxFiles: number): void {
  if (maxFiles === 1) return rmSync(path, { force: true });
  const { dir, name, ext } = parse(path);
  const numbered = (index: number): string => (index ? join(dir, `${name}.${index}${ext}`) : path);
  // Only up to the first gap, so that a rotation which keeps failing does not eat the old files.
  let free = 1;
  while (free < maxFiles - 1 && existsSync(numbered(free))) free++;
  for (; free > 0; free--) renameSync(numbered(free - 1), numbered(free));
}

/**
 * A log file that several processes may share. Each write appends whole lines in one system call,
 * whoever finds the file full renames it under a lock, and the others notice and reopen the path.
 */
export class RotatingFile {
  private file: OpenFile | undefined = undefined;
  private size = 0;
  private lookAtSize = 0;
  private lookAtTime = 0;
  private mayEndInsideLine = true;

  constructor(
    readonly path: string,
    private readonly maxSize: number,
    private readonly maxFiles: number,
  ) {}

  /** Appends whole lines and says how many of the bytes were written, with the reason if not all. */
  append(bytes: Buffer): { written: number; fault?: unknown } {
    let written = 0;
    try {
      if (this.size + bytes.length > this.lookAtSize || now() > this.lookAtTime) {
        this.makeRoom(bytes.length);
      }
      while (written < bytes.length) written += writeSync(this.file!.descriptor, bytes, written);
      this.size += written;
      return { written };
    } catch (fault) {
      this.mayEndInsideLine = true;
      this.close();
      return { written, fault };
    }
  }

  close(): void {
    const { file } = this;
    this.file = undefined;
    this.lookAtSize = 0;
    try {
      if (file !== undefined) closeSync(file.descriptor);
    } catch {
      // The descriptor is released even when closing reports an error.
    }
  }

  private makeRoom(length: number): void {
    const isFull = (): boolean => this.size > 0 && this.size + length > this.maxSize;
    const { realPath } = this.follow();
    if (realPath !== undefined && isFull()) {
      withLock(realPath, () => {
        // Another process may have rotated it since we looked.
        this.follow();
        if (isFull()) shiftFiles(realPath, this.maxFiles);
      });
      this.follow();
    }
    this.lookAtSize = Math.min(this.size + this.maxSize / LOOKS_PER_FILE, this.maxSize);
    this.lookAtTime = now() + LOOK_EVERY_MS;
  }

  /** Makes sure that the open file is the one which the path names now, and reads its size. */
  private follow(): OpenFile {
    const named = statSync(this.path, { bigint: true, throwIfNoEntry: false });
    if (this.file === undefined || named?.ino !== this.file.inode) return this.open();
    this.size = Number(named.size);
    return this.file;
  }

  private open(): OpenFile {
    const known = this.file?.realPath;
    this.close();
    // With a relative path and a deleted working directory, `mkdirSync` would never return.
    mkdirSync(dirname(resolve(this.path)), { recursive: true });
    // Without O_NONBLOCK, a named pipe that nobody reads would stop the application.
    const descriptor = openSync(this.path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK);
    const stats = fstatSync(descriptor, { bigint: true });
    const realPath = stats.isFile() ? this.resolved(known) : undefined;
    this.file = { descriptor, inode: stats.ino, realPath };
    this.size = Number(stats.size);
    // A line that a full disk or a power cut left unfinished must not swallow the next one.
    if (this.mayEndInsideLine && this.size > 0 && endsInsideLine(this.path, this.size)) {
      this.size += writeSync(descriptor, '\n');
    }
    this.mayEndInsideLine = false;
    return this.file;
  }

  private resolved(known: string | undefined): string {
    try {
      return realpathSync.native(this.path);
    } catch {
      // Another process has renamed it this instant.
      return known ?? this.path;
    }
  }
}
