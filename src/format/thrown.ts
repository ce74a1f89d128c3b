import type { ErrorInfo } from '../activity/record.js';
import { isError, stackOf, summarizeThrown } from './error.js';
import { formatValue } from './value.js';

/** Describes anything that a program can throw. */
export function describeThrown(thrown: unknown, withStack: boolean): ErrorInfo {
  try {
    if (isError(thrown)) {
      const summary = summarizeThrown(thrown);
      if (!withStack) return summary;
      return { ...summary, stack: stackOf(thrown, (cause) => formatValue(cause).text) };
    }
  } catch {
    // Reading the stack runs `Error.prepareStackTrace`, which is the application's.
  }
  const { text, data } = formatValue(thrown);
  return { type: typeof thrown, message: typeof thrown === 'string' ? String(data) : text };
}
