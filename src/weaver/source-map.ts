import { readFileSync } from 'node:fs';
import { dirname, isAbsolute, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import remapping from '@jridgewell/remapping';
import { AnyMap, traceSegment, type TraceMap } from '@jridgewell/trace-mapping';

const MAP_COMMENT = /\/[/*][#@] sourceMappingURL=([^\s'"`*]+)\s*(?:\*\/\s*)?$/;

/** A position in one of the sources that a compiler read. */
export interface OriginalPosition {
  readonly source: number;
  readonly line: number;
  readonly column: number;
}

/** The source map that came with compiled code. */
export class InputMap {
  /** The path of each source. */
  readonly files: readonly string[];
  readonly #map: TraceMap;
  readonly #text: string;

  /** Relative sources are resolved against `mapFile`. */
  constructor(map: unknown, mapFile: string) {
    this.#text = typeof map === 'string' ? map : JSON.stringify(map);
    this.#map = new AnyMap(this.#text);
    this.files = this.#map.resolvedSources.map((source) => pathOf(source, mapFile));
  }

  /** The map that a `sourceMappingURL` comment names, if there is one and it can be read. */
  static of(code: string, file: string): InputMap | undefined {
    const url = mapComment(code)?.url;
    const map = url === undefined ? undefined : InputMap.#read(url, file);
    return map?.files.length ? map : undefined;
  }

  static #read(url: string, file: string): InputMap | undefined {
    try {
      if (url.startsWith('data:')) {
        const data = url.slice(url.indexOf(',') + 1);
        const base64 = url.includes(';base64,');
        return new InputMap(base64 ? fromBase64(data) : decodeURIComponent(data), file);
      }
      const mapFile = fileURLToPath(new URL(url, pathToFileURL(file)));
      return new InputMap(readText(mapFile), mapFile);
    } catch {
      // Packages are often published without the maps that their files name.
      return undefined;
    }
  }

  /** The text of a source: the map's copy, or else the file. */
  textOf(source: number): string | undefined {
    return this.#map.sourcesContent?.[source] ?? readTextIfThere(this.files[source]!);
  }

  /** All that is read of this map and of the wanted sources, to tell when any of it has changed. */
  contents(wanted: (file: string) => boolean): string[] {
    const texts = this.files.map((file, source) => (wanted(file) && this.textOf(source)) || '');
    return [this.#text, ...this.files, ...texts];
  }

  /** Only a mapping that starts exactly here counts: what a compiler made up has none. */
  originalOf(line: number, column: number): OriginalPosition | undefined {
    const segment = traceSegment(this.#map, line - 1, column);
    if (segment === null || segment.length === 1 || segment[0] !== column) return undefined;
    return { source: segment[1], line: segment[2] + 1, column: segment[3] };
  }

  /** Extends a map from woven to compiled code back to the sources. */
  after(woven: object): string {
    const chain = [woven, this.#map] as Parameters<typeof remapping>[0];
    const combined = remapping(chain, () => null);
    const paths = new Map(this.#map.resolvedSources.map((name, i) => [name, this.files[i]!]));
    const sources = combined.sources.map((name) => pathToFileURL(paths.get(name!) ?? name!).href);
    return JSON.stringify({ ...combined, sourceRoot: undefined, sources });
  }
}

/** The comment at the end of compiled code that names its map. */
export function mapComment(code: string): { start: number; url: string } | undefined {
  const name = code.lastIndexOf(' sourceMappingURL=');
  if (name < 3) return undefined;
  const match = MAP_COMMENT.exec(code.slice(name - 3));
  return match ? { start: name - 3, url: match[1]! } : undefined;
}

export function inlineMapComment(map: string): string {
  return `//# sourceMappingURL=data:application/json;base64,${Buffer.from(map).toString('base64')}`;
}

/** Reads a source as compilers do: UTF-16 if it is marked so, and without the byte-order mark. */
export function readText(file: string): string {
  const bytes = readFileSync(file);
  if (bytes[0] === 0xfe && bytes[1] === 0xff && bytes.length % 2 === 0) bytes.swap16();
  const utf16 = bytes[0] === 0xff && bytes[1] === 0xfe;
  return bytes.toString(utf16 ? 'utf16le' : 'utf8').replace(/^\uFEFF/, '');
}

export function readTextIfThere(file: string): string | undefined {
  try {
    return readText(file);
  } catch {
    return undefined;
  }
}

function fromBase64(data: string): string {
  return Buffer.from(data, 'base64').toString();
}

function pathOf(source: string, mapFile: string): string {
  if (source.startsWith('file:')) return fileURLToPath(source);
  if (isAbsolute(source)) return resolve(source);
  // webpack names a source from the project's root, as `webpack://project/./src/app.ts`.
  const fromRoot = /^webpack:\/\/(?:@[^/]+\/)?[^/]*\/(.*)/.exec(source)?.[1];
  return fromRoot === undefined ? resolve(dirname(mapFile), unescaped(source)) : resolve(fromRoot);
}

/** Sources are URLs by the specification, but some compilers write plain paths. */
function unescaped(source: string): string {
  try {
    return decodeURI(source);
  } catch {
    return source;
  }
}
