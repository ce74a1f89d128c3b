/** The parts of Express's router that we read, across its versions. */
export interface Layer {
  readonly name?: string;
  readonly handle?: unknown;
  readonly route?: Route;
  match(path: string): unknown;
  /** Express 4 and up to 5.2 leave the result of `match` on the layer. */
  readonly path?: string;
  readonly params?: Params;
  /** Express 4. */
  readonly regexp?: RegExp;
  readonly keys?: readonly { readonly name: string | number }[];
  /** Express 5. */
  readonly matchers?: readonly ((path: string) => Match | false)[];
}

export interface Route {
  readonly path: unknown;
  readonly methods?: Readonly<Record<string, boolean>>;
}

type Params = Record<string, string | string[] | undefined>;

interface Match {
  readonly path: string;
  readonly params: Params;
  /** From Express 5.3: the path as it was declared. */
  readonly pattern?: string | RegExp;
}

/** The start of a path that a layer takes, and the declared form of it. */
export interface Mount {
  readonly length: number;
  readonly template: string;
}

const GROUP_OR_OTHER = /\\.|\[(?:\\.|[^\]\\])*\]|[^]/g;
const MOUNT_SUFFIX = /\\\/\??\(\?=\\\/\|\$\)$|\(\?=\\\/\|\$\)$/;

/** The top-level pieces of a regular expression: whole groups, escapes and single characters. */
function piecesOf(source: string): string[] {
  const pieces: string[] = [];
  let depth = 0;
  for (const [token] of source.matchAll(GROUP_OR_OTHER)) {
    pieces.push(depth > 0 ? pieces.pop()! + token : token);
    if (token === '(') depth++;
    else if (token === ')') depth--;
  }
  return pieces;
}

function captureCount(source: string): number {
  return new RegExp(`${source}|`).exec('')!.length - 1;
}

/** Express 4 joins an array of paths into one expression. Each alternative, with its own keys. */
function alternativesOf({ regexp, keys = [] }: Layer): { source: string; keys: typeof keys }[] {
  const sources = [''];
  for (const piece of piecesOf(regexp!.source)) {
    if (piece === '|') sources.push('');
    else sources[sources.length - 1] += piece;
  }
  let used = 0;
  return sources.map((source) => ({
    source,
    keys: keys.slice(used, (used += captureCount(source))),
  }));
}

/** Which of the paths in an array the layer took `path` by. */
export function matchedAlternative(layer: Layer, path: string): number {
  if (layer.matchers) return layer.matchers.findIndex((matcher) => matcher(path));
  const flags = layer.regexp!.flags;
  return alternativesOf(layer).findIndex(({ source }) => new RegExp(source, flags).test(path));
}

/** Express 4 keeps only the expression that it compiled a mount path to. This undoes that. */
function decompiled(layer: Layer, path: string): string {
  const { source, keys } = alternativesOf(layer)[matchedAlternative(layer, path)]!;
  if (!source.startsWith('^') || !MOUNT_SUFFIX.test(source)) return `/${source}/`;
  let used = 0;
  const pieces = piecesOf(source.slice(1).replace(MOUNT_SUFFIX, '')).map((piece) => {
    if (!piece.startsWith('(')) return piece.replace(/^\\(?=\W)/, '');
    const name = keys[used]?.name;
    used += captureCount(piece);
    if (typeof name !== 'string') return piece === '(.*)' ? '*' : piece.replaceAll('\\/', '/');
    return `${/^\(\?:\\([/.])/.exec(piece)?.[1] ?? ''}:${name}`;
  });
  return pieces.join('');
}

/**
 * Express 5.0 to 5.2 keep only a matching function. Each parameter is found by putting a marker
 * where its value stands, and seeing whether the parameter then has that marker.
 */
function probed(matcher: (path: string) => Match | false, match: Match): string {
  if (matcher.name === 'regexpMatcher') return '/*';
  let text = decodeSegments(match.path);
  const names: [marker: string, name: string][] = [];
  for (const [name, value] of Object.entries(match.params)) {
    const marker = `\u{e000}${names.length}\u{e000}`;
    const shown = [value ?? ''].flat().map(escapeSegment).join('/');
    let at = text.indexOf(shown);
    for (; at >= 0 && at < text.length; at = text.indexOf(shown, at + 1)) {
      const probe = text.slice(0, at) + marker + text.slice(at + shown.length);
      const result = matcher(probe);
      if (!result || String(result.params[name]) !== marker) continue;
      text = probe;
      break;
    }
    if (!text.includes(marker)) return '/*';
    names.push([marker, (Array.isArray(value) ? '*' : ':') + name]);
  }
  // Matching ignores case unless told otherwise, and the caller's spelling must not make a new route.
  if (text !== text.toLowerCase() && matcher(text.toLowerCase())) text = text.toLowerCase();
  return names.reduce((template, [marker, name]) => template.replace(marker, name), text);
}

function escapeSegment(segment: string): string {
  return segment.replace(/[%/]/g, encodeURIComponent);
}

function decodeSegments(path: string): string {
  return path.split('/').map(decodeURIComponent).map(escapeSegment).join('/');
}

/** What a layer that is not a route takes of `path`, or `undefined` if it does not match. */
export function mountOf(layer: Layer, path: string): Mount | undefined {
  const result = layer.match(path);
  if (!result) return undefined;
  const match = (typeof result === 'object' ? result : layer) as Match;
  const length = match.path.replace(/\/$/, '').length;
  if (length === 0) return { length, template: '' };
  const template = String(
    match.pattern ??
      (layer.matchers
        ? probed(layer.matchers[matchedAlternative(layer, path)]!, match)
        : decompiled(layer, path)),
  );
  return { length, template: template.replace(/\/$/, '') };
}
