import type { Activity } from '../activity/activity.js';
import { errorType } from './error.js';
import { isError, ownData } from './reflection.js';
import { safeText } from './safe-text.js';
import { withSecretsOf } from '../secrets/known.js';

/** The conventions' `error.type` for an error of which nothing is known. */
export const OTHER_ERROR = '_OTHER';

/** Anything else in a `code` is data, which is no label for a metric. */
const CODE = /^-?\w[\w./:-]{0,63}$/;

function codeOf(error: Error, activity: Activity): string | undefined {
  const code = ownData(error, 'code');
  const text = typeof code === 'number' ? String(code) : code;
  if (typeof text !== 'string' || !CODE.test(text)) return undefined;
  return withSecretsOf(activity, () => safeText(text, 100, 'code')) === text ? text : undefined;
}

/** The type under which a failed activity is counted: its error's code, or else its class. */
export function errorTypeOf(activity: Activity): string {
  const { detail, threw, result, site } = activity;
  const stated = detail?.errorType;
  // A driver has read the server's own code from the error.
  if (site.kind === 'query' && stated) return stated;
  if (threw && isError(result)) return codeOf(result, activity) ?? errorType(result);
  return stated || OTHER_ERROR;
}
