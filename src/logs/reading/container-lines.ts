import { MAX_LINE_BYTES } from './limits.js';
import { parseJson } from './parse-line.js';
import { isObject } from './record-shape.js';

const CRI_PREFIX = /^\d{4}-\d\d-\d\dT\S+ (stdout|stderr) ([FP]) /;
/** A piece of 16 KB has at least this many characters. */
const MIN_PIECE_LENGTH = 4096;

/**
 * Takes lines out of the files that container runtimes keep: Docker's `json-file`, and the CRI
 * format of Kubernetes nodes. Both cut a long line into pieces of 16 KB, which are joined here.
 */
export class ContainerLines {
  /** Whether any line so far was a runtime's. */
  seen = false;
  readonly #pieces = { stdout: '', stderr: '' };

  /** The line as the program wrote it, or undefined while more of it is to come. */
  unwrap(line: string): string | undefined {
    if (line.startsWith('{"log":')) {
      const entry = parseJson(line);
      if (!isObject(entry) || typeof entry.log !== 'string') return line;
      const { log, stream } = entry;
      const isLast = log.endsWith('\n');
      return isLast || this.#isPiece(stream, log) ? this.#join(stream, log, isLast) : line;
    }
    const cri = line[0] === '{' ? null : CRI_PREFIX.exec(line);
    return cri ? this.#join(cri[1], line.slice(cri[0].length), cri[2] === 'F') : line;
  }

  /** Whether a line has begun and not ended. */
  get isWaiting(): boolean {
    return this.#pieces.stdout !== '' || this.#pieces.stderr !== '';
  }

  /** Shippers use Docker's keys too, for whole lines without their line break. */
  #isPiece(stream: unknown, log: string): boolean {
    if (stream !== 'stdout' && stream !== 'stderr') return false;
    if (log.endsWith('}') && isObject(parseJson(log))) return false;
    return this.#pieces[stream] !== '' || log[0] === '{' || log.length >= MIN_PIECE_LENGTH;
  }

  #join(stream: unknown, piece: string, isLast: boolean): string | undefined {
    this.seen = true;
    const name = stream === 'stderr' ? 'stderr' : 'stdout';
    const before = this.#pieces[name];
    const joined = before.length > MAX_LINE_BYTES ? before : before + piece;
    this.#pieces[name] = isLast ? '' : joined;
    return isLast ? joined : undefined;
  }
}
