import { cut } from './escape.js';
import { REDACTED, isSecretName } from './secrets.js';

const MAY_HOLD_SECRET = /[=:]|%3[Dd]|earer |BEARER |Basic |eyJ/;
/** The second form is a password with `/` or `#` in it, told from a port and a path by its start. */
const URL_CREDENTIALS = /:\/\/(?:[^\s/?#]{1,512}|[^\s/?#:@]{0,256}:(?!\d+[/?#])[^\s@]{1,256})@/g;
/** A parameter of a URL that is itself a parameter's value. */
const ENCODED_PARAMETER = /(%3F|%26)([\w.-]{1,100})%3D(?:(?!%26)[^\s&"'])*/gi;
const AUTH_SCHEME = /\b([Bb]earer|BEARER|Basic) (?=[a-z]*[^a-z\s])[\w.~+/=-]{6,}/g;
const JSON_WEB_TOKEN = /\beyJ[\w-]{5,}\.[\w-]{5,}(?:\.[\w-]*)?/g;
const SECRET_HEADER = /\b((?:authorization|cookie): ?)[^\r\n]+/gi;
/** `name=`, `name: ` or `"name":`, as in a query, a connection string or JSON. */
const NAME_BEFORE_VALUE = /(?<![\w%.[\]-])([\w%.[\]-]{1,100})(?: ?=>? ?|\\?["'] ?: ?|: )/g;
const VALUE =
  /\[redacted\]|\\".*?(?:\\"|$)|"(?:[^"\\]|\\.)*"?|'[^']*'?|\[[^\]]*\]?|\{[^}]*\}?|[^\s&;"']+/y;

function percentDecoded(name: string): string {
  return name.replace(/%([0-7][\da-f])/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
}

/** `Invalid token: expired` is a sentence. Only what people choose themselves can be a plain word. */
function isProse(lead: string, value: string): boolean {
  return /\w: $/.test(lead) && /^[a-z]{1,12}[.,]?$/.test(value) && !/pass|pwd|secret/i.test(lead);
}

function maskNamedValues(text: string): string {
  let masked = '';
  let copied = 0;
  NAME_BEFORE_VALUE.lastIndex = 0;
  for (let match; (match = NAME_BEFORE_VALUE.exec(text)) !== null;) {
    const name = match[1]!;
    // `TokenExpiredError: jwt expired` is an error's heading, not a secret with its name.
    if (name.endsWith('Error') || !isSecretName(percentDecoded(name))) continue;
    VALUE.lastIndex = NAME_BEFORE_VALUE.lastIndex;
    const [value] = VALUE.exec(text) ?? [];
    if (value === undefined || isProse(match[0], value)) continue;
    masked += text.slice(copied, NAME_BEFORE_VALUE.lastIndex) + REDACTED;
    copied = NAME_BEFORE_VALUE.lastIndex = VALUE.lastIndex;
  }
  return masked + text.slice(copied);
}

function maskSecretsIn(text: string): string {
  if (!MAY_HOLD_SECRET.test(text)) return text;
  return maskNamedValues(
    text
      .replace(URL_CREDENTIALS, `://${REDACTED}@`)
      .replace(ENCODED_PARAMETER, (whole, start: string, name: string) =>
        isSecretName(name) ? `${start}${name}%3D${REDACTED}` : whole,
      )
      .replace(SECRET_HEADER, `$1${REDACTED}`)
      .replace(AUTH_SCHEME, `$1 ${REDACTED}`)
      .replace(JSON_WEB_TOKEN, REDACTED),
  );
}

/** How far past the cut we look, so that a secret which straddles it is still recognised. */
const LOOK_AHEAD = 520;

/**
 * Free text, cut to `length`, with the secrets that it shows by their form masked: credentials in
 * a URL, `password=…`, `"token": …`, bearer tokens.
 */
export function safeText(text: string, length: number): string {
  if (text.length <= length) return maskSecretsIn(text);
  const masked = maskSecretsIn(text.slice(0, length + LOOK_AHEAD));
  return cut(masked, length, text.length);
}
