import { REDACTED, isSecretName, safeText } from './secrets.js';

const MAX_URL_LENGTH = 2048;
const QUERY_PARAMETER = /([?&])([^=&#]{1,100})=[^&#]*/g;

/** A URL or path, bounded, without credentials or the values of secret query parameters. */
export function safeUrl(url: string, length = MAX_URL_LENGTH): string {
  // A query's value runs to the next `&`, past the spaces and quotes that end one in free text.
  const masked = url.includes('?')
    ? url.replace(QUERY_PARAMETER, (whole, separator: string, name: string) =>
        isSecretName(name) ? `${separator}${name}=${REDACTED}` : whole,
      )
    : url;
  return safeText(masked, length);
}
