import { eachMatch, type Stretch } from './stretches.js';

// Each pattern either has bounded repeats or consumes what it scans, which keeps a search linear.

const SELF_EVIDENT = new RegExp(
  [
    // Password hashes in the crypt and PHC formats, and Django's.
    /(?:\$(?:2[abxy]?|argon2(?:id|i|d)|scrypt|pbkdf2[\w-]{0,10}|apr1|[1567y])|\bpbkdf2_sha\d{1,3})\$[\w$./+=,-]{16,}/,
    // A salt and its hash in hex, as applications of `scrypt` and `pbkdf2` store them.
    /\b[\da-f]{16,256}[:$.][\da-f]{32,}\b/,
    /-----BEGIN [A-Z\d ]{1,40}-----[^]*?(?:-----END [A-Z\d ]{1,40}-----|$)/,
    // Keys to which their issuers give a prefix.
    /\b(?:[sr]k_(?:live|test)_|whsec_|gh[pousr]_|github_pat_|glpat-|xox[abeprs]-|xapp-\d-|shp(?:at|ss|ca|pa)_|GOCSPX-|ya29\.)[\w-]{8,}/,
    /\b(?:AIza[\w-]{20,}|A[KS]IA[A-Z\d]{16}|(?:npm|hf)_[A-Za-z\d]{30,}|SG\.[\w-]{22}\.[\w-]{20,})/,
    /\bsk-(?:(?:proj|ant|svcacct|admin)-[\w-]{16,}|[A-Za-z\d]{32,})/,
  ]
    .map((pattern) => pattern.source)
    .join('|'),
  'g',
);
/** A header without its payload is matched too, so that it is not scanned again. */
const JSON_WEB_TOKEN = /\beyJ[\w-]{5,}(\.[\w-]{5,}(?:\.[\w-]*)*)?/g;

const CARD_DIGITS =
  /(?<!\w|\d[.-])[2-6]\d{3}(?:\d{10,12}|([ -])(?:\d{4}\1\d{4}\1\d{4}|\d{6}\1\d{4,5}))(?!\w|[.-]\d)/g;
/** The issuers' prefixes, each with its length. */
const CARD_NUMBER =
  /^(?:(?=4|5[1-5]|2[2-7]|35|6011|62|64[4-9]|65)\d{16}|3[47]\d{13}|(?=30[0-5]|3[689])\d{14})$/;

const RANDOM_RUN = /[A-Za-z\d]{16,}/g;
const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const OBJECT_ID = /^[\da-f]{24}$/;
/** Base64 for URLs, whose `-` and `_` break up its runs. A slug has no capital within a word. */
const URL_SAFE_RANDOM = /^(?=.*[a-z\d][A-Z])(?=.*[A-Z]{2}|.*\d)(?=.*[a-z])[\w-]{20,256}$/;

function passesLuhn(digits: string): boolean {
  let sum = 0;
  for (let index = 0; index < digits.length; index++) {
    const digit = Number(digits[digits.length - 1 - index]) * (1 + (index % 2));
    sum += digit > 9 ? digit - 9 : digit;
  }
  return sum % 10 === 0;
}

/** Finds the secrets that need no name: hashes, keys, tokens and card numbers. */
export function findForms(text: string, found: Stretch[]): void {
  if (text.length < 14) return;
  eachMatch(SELF_EVIDENT, text, ({ index }, end) => found.push([index, end]));
  eachMatch(JSON_WEB_TOKEN, text, (match, end) => match[1] && found.push([match.index, end]));
  eachMatch(CARD_DIGITS, text, (match, end) => {
    const digits = match[0].replace(/\D/g, '');
    if (CARD_NUMBER.test(digits) && passesLuhn(digits)) found.push([match.index, end]);
  });
}

/** Whether a machine seems to have made the text up. Words, numbers and UUIDs do not count. */
export function looksRandom(text: string): boolean {
  const runs = text.slice(0, 256).match(RANDOM_RUN) ?? [];
  return runs.some((run) => /\d/.test(run) && /\D/.test(run));
}

/** Whether the text has the form of a row's id: a UUID, or an ObjectId of MongoDB. */
export function looksLikeId(text: string): boolean {
  return OBJECT_ID.test(text) || UUID.test(text);
}

/** A wider test than `looksRandom`, for a place where a token is expected. */
export function looksGenerated(text: string): boolean {
  return looksRandom(text) || UUID.test(text) || URL_SAFE_RANDOM.test(text);
}
