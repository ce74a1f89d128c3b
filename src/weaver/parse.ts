import type { Comment, ParserOptions, Program } from 'oxc-parser';
import { MAX_NESTING, nestsTooDeeply } from './nesting.js';
import { parseSync } from './parser.js';

/** The largest source that the weaver reads, in characters. Its syntax tree takes far more. */
const MAX_SOURCE_LENGTH = 10 * 1024 * 1024;

/** A source text and what the parser needs to know of it. */
export interface Source {
  readonly code: string;
  /** Its extension chooses between JavaScript, TypeScript and JSX. */
  readonly file: string;
  /** Absent where only the syntax can tell. */
  readonly format?: 'module' | 'commonjs' | undefined;
}

export interface ParsedSource {
  readonly code: string;
  readonly program: Program;
  readonly comments: readonly Comment[];
}

/** Whether the weaver can read a file of this name. */
export function isSourceFile(file: string): boolean {
  return /\.([cm]?[jt]s|[jt]sx)$/i.test(file) && !/\.d\.[cm]?ts$/i.test(file);
}

/** Throws a SyntaxError that names the line. */
export function parse(source: Source): ParsedSource {
  if (source.code.length > MAX_SOURCE_LENGTH) throw new RangeError('it is larger than 10 MiB');
  if (nestsTooDeeply(source.code)) throw new RangeError(`it nests over ${MAX_NESTING} levels deep`);
  const { program, comments } = parseOrThrow(source);
  return { code: source.code, program, comments };
}

/**
 * Like `parse`, at a fraction of the cost. Most of that cost is in handing over the tree, and after
 * a fatal error there is none: so we add a stray brace, and see that it is the first error.
 */
export function checkSyntax(source: Source): void {
  const { code, file, format = 'unambiguous' } = source;
  const error = firstError(
    parseSync(file, `${code}\n}`, { lang: languageOf(file), sourceType: format }),
  );
  const isBrace =
    error?.labels[0]?.start === code.length + 1 && error.message === 'Unexpected token';
  if (!isBrace) parseOrThrow(source);
}

function parseOrThrow({ code, file, format }: Source): ReturnType<typeof parseSync> {
  const options: ParserOptions = { lang: languageOf(file), preserveParens: true };
  const first = parseSync(file, code, { ...options, sourceType: format ?? 'unambiguous' });
  const error = firstError(first);
  if (error === undefined) return first;
  // Only CommonJS allows a top-level `return`, and TypeScript may use `import` in a CommonJS file.
  const sourceType = format === 'commonjs' ? 'module' : 'commonjs';
  const second = format === 'module' ? first : parseSync(file, code, { ...options, sourceType });
  if (firstError(second) === undefined) return second;
  const { line } = new Lines(code).positionOf(error.labels[0]?.start ?? 0);
  throw new SyntaxError(`${error.message.replace(/\.$/, '')} on line ${line}`);
}

function firstError({ errors }: ReturnType<typeof parseSync>): (typeof errors)[number] | undefined {
  return errors.find((error) => (error.severity as string) === 'Error');
}

function languageOf(file: string): 'ts' | 'tsx' | 'jsx' {
  if (/\.[cm]?ts$/i.test(file)) return 'ts';
  return /\.tsx$/i.test(file) ? 'tsx' : 'jsx';
}

/** Converts between offsets and the positions of source maps: lines from 1, columns from 0. */
export class Lines {
  readonly #starts = [0];

  constructor(code: string) {
    for (const end of code.matchAll(/\r\n?|[\n\u2028\u2029]/g)) {
      this.#starts.push(end.index + end[0].length);
    }
  }

  positionOf(offset: number): { line: number; column: number } {
    let low = 0;
    for (let high = this.#starts.length - 1; low < high;) {
      const middle = (low + high + 1) >> 1;
      if (this.#starts[middle]! <= offset) low = middle;
      else high = middle - 1;
    }
    return { line: low + 1, column: offset - this.#starts[low]! };
  }

  offsetOf(line: number, column: number): number {
    return (this.#starts[line - 1] ?? Infinity) + column;
  }
}
