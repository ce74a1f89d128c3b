import { MAX_LINE_BYTES } from './line-splitter.js';
import { parseObject } from './parse-line.js';

const CRI_PREFIX = /^\d{4}-\d\d-\d\dT\S+ (stdout|stderr) ([FP]) /;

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
      const { log, stream } = parseObject(line) ?? {};
      return typeof log === 'string' ? this.#join(stream, log, log.endsWith('\n')) : line;
    }
    const cri = line[0] === '{' ? null : CRI_PREFIX.exec(line);
    return cri ? this.#join(cri[1], line.slice(cri[0].length), cri[2] === 'F') : line;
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
