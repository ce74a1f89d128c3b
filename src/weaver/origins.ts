// Compilers rename, drop comments and `private`, and add functions of their own. So each function
// in compiled code is paired with the one that its author wrote, and rules are asked about that.
import { findFunctions, type FoundFunction } from './find-functions.js';
import type { Binding } from './naming.js';
import { isSourceFile, Lines, parse, type ParsedSource } from './parse.js';
import type { InputMap } from './source-map.js';
import { parametersOf } from './syntax.js';

/** A function as its author wrote it. */
export interface Origin {
  readonly fn: FoundFunction;
  readonly binding: Binding;
  readonly file: string;
  readonly line: number;
}

export type OriginOf = (compiled: FoundFunction) => Origin | undefined;

/** The functions of one source text. */
export class SourceFunctions {
  readonly all: readonly FoundFunction[];
  readonly lines: Lines;
  readonly #file: string;

  constructor(source: ParsedSource, file: string) {
    this.all = findFunctions(source, file);
    this.lines = new Lines(source.code);
    this.#file = file;
  }

  /** For a source that may be in another language, or may not be there. */
  static ifReadable(code: string | undefined, file: string): SourceFunctions | undefined {
    if (code === undefined || !isSourceFile(file)) return undefined;
    try {
      return new SourceFunctions(parse({ code, file }), file);
    } catch {
      return undefined;
    }
  }

  readonly originOf: OriginOf = (fn) => {
    const { binding } = fn;
    if (binding === undefined) return undefined;
    return { fn, binding, file: this.#file, line: this.lines.positionOf(binding.at.start).line };
  };
}

/** Pairs by position. `wanted` tells which of the map's sources are worth parsing. */
export function originsByMap(
  compiled: SourceFunctions,
  map: InputMap,
  wanted: (file: string) => boolean,
): OriginOf {
  const readers = new Map<number, HeadIndex | undefined>();
  const taken = new Set<FoundFunction>();

  return (fn) => {
    const { node, binding } = fn;
    for (const anchor of [binding?.at, node, node.params[0], node.body]) {
      if (anchor === undefined) continue;
      const { line, column } = compiled.lines.positionOf(anchor.start);
      const position = map.originalOf(line, column);
      if (position === undefined) continue;
      const file = map.files[position.source]!;
      if (!wanted(file)) return undefined;

      if (!readers.has(position.source)) {
        const written = SourceFunctions.ifReadable(map.textOf(position.source), file);
        readers.set(position.source, written && new HeadIndex(written));
      }
      const heads = readers.get(position.source);
      if (heads === undefined) return binding && { fn, binding, file, line: position.line };

      const written = heads.at(position.line, position.column);
      if (written === undefined || taken.has(written) || !sameShape(fn, written)) continue;
      taken.add(written);
      return heads.source.originOf(written);
    }
    return undefined;
  };
}

/** Pairs by name, in order, for compiled code that came without a map. */
export function originsByName(written: SourceFunctions): OriginOf {
  const byName = new Map<string, FoundFunction[]>();
  for (const fn of written.all.toReversed()) {
    if (fn.binding === undefined) continue;
    if (!byName.has(fn.binding.name)) byName.set(fn.binding.name, []);
    byName.get(fn.binding.name)!.push(fn);
  }
  return (compiled) => {
    const fn = compiled.binding && byName.get(compiled.binding.name)?.pop();
    return fn && sameShape(compiled, fn) ? written.originOf(fn) : undefined;
  };
}

/** Compilers for ES5 move default and rest parameters into the body; none adds a parameter. */
function sameShape(compiled: FoundFunction, written: FoundFunction): boolean {
  const count = parametersOf(compiled.node).length;
  const parameters = parametersOf(written.node);
  return (
    count === parameters.length || (count === parameters.length - 1 && parameters[count]!.rest)
  );
}

/** Finds the function whose head, from its name to the start of its body, holds a position. */
class HeadIndex {
  readonly source: SourceFunctions;
  readonly #byLine = new Map<number, FoundFunction[]>();

  constructor(source: SourceFunctions) {
    this.source = source;
    for (const fn of source.all) {
      const last = source.lines.positionOf(fn.node.body.start).line;
      for (let { line } = source.lines.positionOf(headStart(fn)); line <= last; line++) {
        if (!this.#byLine.has(line)) this.#byLine.set(line, []);
        this.#byLine.get(line)!.push(fn);
      }
    }
  }

  at(line: number, column: number): FoundFunction | undefined {
    const offset = this.source.lines.offsetOf(line, column);
    return this.#byLine
      .get(line)
      ?.findLast((fn) => headStart(fn) <= offset && offset <= fn.node.body.start);
  }
}

function headStart({ node, binding }: FoundFunction): number {
  return Math.min(node.start, binding?.at.start ?? Infinity);
}
