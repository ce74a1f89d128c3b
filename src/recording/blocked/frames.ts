// From the frames of a stack to the application's own functions. Both threads use this.
import type { SourceMap } from 'node:module';
import { isAbsolute, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const WOVEN = '$woven';
const OUR_FILE = /[\\/]overtime-apm[\\/]dist[\\/]/;
const LIBRARY_FILE = /[\\/]node_modules[\\/]/;
const MAX_NAME_LENGTH = 200;

/** One frame of a stack, as plain data. A built-in of the language has no file. */
export interface Frame {
  readonly name: string;
  /** The class, if the function was called as its method. */
  readonly type: string;
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** It is on its first line, as it is when it has only just been called. */
  readonly isAtStart: boolean;
}

/** A function that may be named, and the built-in or library function that it is calling. */
export interface Suspect extends Frame {
  readonly callee: string | undefined;
}

export function pathOf(file: string): string {
  return file.startsWith('file:') ? fileURLToPath(file) : file;
}

function nameOf({ name, type }: Frame): string {
  const own = name.replace(WOVEN, '') || '(anonymous)';
  const isTelling = type !== '' && type !== 'Object' && type !== 'Function';
  return (isTelling ? `${type}.${own}` : own).slice(0, MAX_NAME_LENGTH);
}

/** The application's frames, innermost first. If it has none, those of its libraries. */
export function suspectsIn(frames: readonly Frame[], ourFolder: string): Suspect[] {
  const isOurs = ({ file }: Frame): boolean =>
    OUR_FILE.test(file) || pathOf(file).startsWith(ourFolder);
  const code = frames.filter(
    (frame) => frame.file !== '' && !frame.file.startsWith('node:') && !isOurs(frame),
  );
  const own = code.filter(({ file }) => !LIBRARY_FILE.test(file));
  const chosen = own.length > 0 ? own : code;
  const suspects: Suspect[] = [];
  for (let index = 0; index < chosen.length; index++) {
    const frame = chosen[index]!;
    const inner = frames[frames.indexOf(frame) - 1];
    const isCallee = inner?.name && !isOurs(inner) && !chosen.includes(inner);
    // A woven function is two frames: the body has the line, and the head has the name.
    const head = chosen[index + 1];
    const hasHead = frame.name.endsWith(WOVEN) && head !== undefined && isHeadOf(frame, head);
    if (hasHead) index++;
    const name = nameOf(hasHead ? head : frame);
    suspects.push({ ...frame, name, callee: isCallee ? nameOf(inner) : undefined });
  }
  return suspects;
}

function isHeadOf(body: Frame, head: Frame): boolean {
  const name = head.name.slice(head.name.lastIndexOf('.') + 1);
  return head.file === body.file && (name === '' || name + WOVEN === body.name);
}

/** `src/orders.ts:18`: where the frame is in the source, relative to `folder`. */
export function locationOf(
  { file, line, column }: Frame,
  map: SourceMap | undefined,
  folder: string | undefined,
): string {
  const entry = map?.findEntry(line - 1, column - 1);
  const isMapped = entry !== undefined && 'originalSource' in entry && entry.originalSource;
  const path = pathOf(isMapped ? entry.originalSource : file);
  const shown = folder !== undefined && isAbsolute(path) ? relative(folder, path) : path;
  const at = isMapped ? entry.originalLine + 1 : line;
  // The name of a module that was loaded from a `data:` URL is its whole text.
  const name = shown.startsWith('data:') ? 'data:' : shown.replaceAll(sep, '/');
  return at > 0 ? `${name}:${at}` : name;
}
