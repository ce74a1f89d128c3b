import { runInNewContext } from 'node:vm';
import type { Frame } from './frames.js';

const MAX_FRAMES = 100;

/** A stack that has been captured but not read. It keeps the receivers of its frames alive. */
export type Stack = object;

export interface StackReader {
  /** The stack beneath the probe. Without one, it begins with the caller. */
  capture(probe?: () => void): Stack;
  read(stack: Stack): Frame[];
}

// A context of its own has its own `Error`, so the application's `prepareStackTrace` is never run
// and its `stackTraceLimit` is neither read nor changed. The first frame is the worker's expression.
const SOURCE = `
  Error.stackTraceLimit = ${MAX_FRAMES};
  Error.prepareStackTrace = (_, sites) => sites.slice(1).filter((site) => !site.isAsync()).map((site) => {
    const name = site.getFunctionName() ?? '';
    const line = site.getLineNumber() ?? 0;
    const column = site.getColumnNumber() ?? 0;
    const type = name !== '' && site.getMethodName() === name ? site.getTypeName() ?? '' : '';
    const isAtStart = line === site.getEnclosingLineNumber();
    return { name, type, file: site.getFileName() ?? '', line, column, isAtStart };
  });
  ({
    capture(probe) {
      const holder = {};
      Error.captureStackTrace(holder, probe);
      return holder;
    },
    read: ({ stack }) => (Array.isArray(stack) ? stack : []),
  })`;

export function newStackReader(): StackReader {
  // The file name marks its frames as ours.
  return runInNewContext(SOURCE, {}, '/overtime-apm/dist/stack-reader') as StackReader;
}
