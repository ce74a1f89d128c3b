import { isAbsolute, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { workingFolder } from '../activity/working-folder.js';
import type { AnyFunction } from './settle.js';

export interface Location {
  readonly file?: string;
  readonly line?: number;
}

const MAX_FRAMES = 6;
const FRAME = /^\s*at (?:async )?(?:(.*?) \()?(.+?):(\d+):\d+\)?$/;
/** What compilers and reflect-metadata put between a decorator and the line that uses it. */
const DECORATOR_PLUMBING =
  /__(?:es)?decorate|_ts_decorate|_?applyDec|DecorateProperty|DecorateConstructor|Reflect\.decorate/i;

/** A path as records show it: relative to the working directory, with forward slashes. */
export function displayPath(pathOrUrl: string): string {
  const path = pathOrUrl.startsWith('file:') ? fileURLToPath(pathOrUrl) : pathOrUrl;
  const from = isAbsolute(path) ? workingFolder() : undefined;
  return (from === undefined ? path : relative(from, path)).replaceAll(sep, '/');
}

/** Where `entry` was called from. Source maps apply as they do to any stack trace. */
export function callerLocation(entry: AnyFunction): Location {
  const limit = Error.stackTraceLimit;
  try {
    const holder: { stack?: unknown } = {};
    Reflect.set(Error, 'stackTraceLimit', MAX_FRAMES);
    Error.captureStackTrace(holder, entry);
    for (const frame of String(holder.stack).split('\n')) {
      const [, name = '', file, line] = FRAME.exec(frame) ?? [];
      if (file === undefined || DECORATOR_PLUMBING.test(name)) continue;
      return { file: displayPath(file), line: Number(line) };
    }
  } catch {
    // `Error.prepareStackTrace` is the application's, and a location is not worth a crash.
  } finally {
    Reflect.set(Error, 'stackTraceLimit', limit);
  }
  return {};
}
