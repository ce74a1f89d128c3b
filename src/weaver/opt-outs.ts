import type { ParsedSource } from './parse.js';

const FILE_COMMENT = /^[\s*]*overtime-ignore-file(?![\w-])/m;
const NEXT_COMMENT = /^[\s*]*overtime-ignore(?![\w-])/m;

/** The `overtime-ignore` and `overtime-ignore-file` comments of one source. */
export class OptOuts {
  readonly wholeFile: boolean;
  readonly #code: string;
  readonly #commentStarts: number[] = [];
  /** Offsets of the tokens that follow an opt-out comment. */
  readonly #targets = new Set<number>();

  constructor({ code, comments }: ParsedSource) {
    this.#code = code;
    this.wholeFile = comments.some((comment) => FILE_COMMENT.test(comment.value));
    const space = /\s*/y;
    let pending = false;
    comments.forEach((comment, index) => {
      if (NEXT_COMMENT.test(comment.value)) {
        this.#commentStarts.push(comment.start);
        pending = true;
      }
      if (!pending) return;
      space.lastIndex = comment.end;
      space.test(code);
      pending = comments[index + 1]?.start === space.lastIndex;
      if (!pending) this.#targets.add(space.lastIndex);
    });
  }

  /** Whether a comment stands before the code that starts at this offset. */
  precedes(offset: number): boolean {
    return this.#targets.has(offset);
  }

  /** Whether one stands in a declaration's head, or ends the line on which its body opens. */
  inHead(start: number, bodyStart: number): boolean {
    return this.#commentStarts.some(
      (comment) =>
        comment >= start &&
        (comment < bodyStart || /^\{[ \t]*$/.test(this.#code.slice(bodyStart, comment))),
    );
  }
}
