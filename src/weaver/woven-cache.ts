import { createHash, randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isThere } from '../profiles/is-there.js';

/** The outcome of weaving one file. */
export interface Outcome {
  /** Absent if the file loads unchanged. */
  readonly code: string | undefined;
  readonly matchedRules: readonly number[];
  readonly notices: readonly string[];
}

interface Header extends Omit<Outcome, 'code'> {
  readonly digest: string;
  /** Of the code that follows, so that an entry cut short is never run. */
  readonly length: number;
}

/**
 * Woven code from earlier starts, with one entry for each file. It lives in the project's own
 * `node_modules`, where whoever can write can already run code; never in a shared temporary folder.
 */
export class WovenCache {
  readonly #folder: string;
  #writable: boolean | undefined;

  private constructor(nodeModules: string) {
    this.#folder = join(nodeModules, '.cache', 'overtime-apm');
  }

  /** There is none without a `node_modules` beside the config file. */
  static ofProject(root: string): WovenCache | undefined {
    const nodeModules = join(root, 'node_modules');
    return isThere(nodeModules) ? new WovenCache(nodeModules) : undefined;
  }

  /** `inputs` must hold everything that `make` depends on. */
  get(file: string, inputs: readonly string[], make: () => Outcome): Outcome {
    const path = join(this.#folder, digestOf([file]));
    const digest = digestOf(inputs);
    const stored = this.#read(path, digest);
    if (stored !== undefined) return stored;
    const outcome = make();
    if (this.#writable !== false) this.#write(path, digest, outcome);
    return outcome;
  }

  #read(path: string, digest: string): Outcome | undefined {
    // On a first start every entry is missing, and an error for each would take longer than this.
    if (!isThere(path)) return undefined;
    try {
      const text = readFileSync(path, 'utf8');
      const end = text.indexOf('\n');
      const header = JSON.parse(text.slice(0, end)) as Header;
      const code = text.slice(end + 1);
      if (header.digest !== digest || header.length !== code.length) return undefined;
      return { ...header, code: code || undefined };
    } catch {
      return undefined;
    }
  }

  #write(path: string, digest: string, { code = '', ...rest }: Outcome): void {
    const header: Header = { ...rest, digest, length: code.length };
    // Processes of a cluster start together, and none may read another's half-written entry.
    const draft = `${path}.${randomUUID()}`;
    try {
      if (this.#writable === undefined) mkdirSync(this.#folder, { recursive: true });
      this.#writable = true;
      writeFileSync(draft, `${JSON.stringify(header)}\n${code}`);
      renameSync(draft, path);
    } catch {
      // A read-only or full disk only makes the next start as slow as this one.
      this.#writable = false;
      discard(draft);
    }
  }
}

function discard(path: string): void {
  try {
    rmSync(path, { force: true });
  } catch {
    // Then it was never written.
  }
}

function digestOf(parts: readonly string[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return hash.digest('hex').slice(0, 32);
}
