import type { ErrorInfo } from '../activity/record.js';
import { settings } from '../activity/settings.js';
import { learnFromValue } from '../secrets/known.js';
import { stackOf, summarizeThrown } from './error.js';
import { isError } from './reflection.js';
import { safeText } from './safe-text.js';
import { formatValue } from './value.js';

/** Describes anything that a program can throw. */
export function describeThrown(thrown: unknown, withStack: boolean): ErrorInfo {
  try {
    if (isError(thrown)) {
      // A validation error has the field's name and value, and repeats the value in its message.
      learnFromValue('', thrown);
      const summary = summarizeThrown(thrown);
      if (!withStack) return summary;
      return { ...summary, stack: stackOf(thrown, (cause) => formatValue(cause).text) };
    }
  } catch {
    // Reading the stack runs `Error.prepareStackTrace`, which is the application's.
  }
  const message =
    typeof thrown === 'string'
      ? safeText(thrown, settings.printing.limits.maxLength, 'error')
      : formatValue(thrown).text;
  return { type: typeof thrown, message };
}
