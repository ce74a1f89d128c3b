/* oxlint-disable no-control-regex -- finding control characters is this file's job */

// C0 and C1 controls, the Unicode line separators, and the overrides that reorder text.
const CONTROL = /[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/;
const CONTROLS = new RegExp(CONTROL, 'g');
const QUOTE_OR_CONTROL = new RegExp(`["\\\\]|${CONTROL.source}`);
const QUOTES_OR_CONTROLS = new RegExp(QUOTE_OR_CONTROL, 'g');

const SHORT_ESCAPES: Record<string, string> = {
  '\n': '\\n',
  '\r': '\\r',
  '\t': '\\t',
  '"': '\\"',
  '\\': '\\\\',
};

function escapeOne(character: string): string {
  return SHORT_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** Text that can neither start a new line nor drive a terminal. The escapes are JSON's. */
export function escapeControls(text: string): string {
  return CONTROL.test(text) ? text.replace(CONTROLS, escapeOne) : text;
}

/** `text` in double quotes, escaped. */
export function quote(text: string): string {
  return `"${QUOTE_OR_CONTROL.test(text) ? text.replace(QUOTES_OR_CONTROLS, escapeOne) : text}"`;
}

/** `length`, or one less where a cut there would split a surrogate pair. */
export function cutPoint(text: string, length: number): number {
  return (text.charCodeAt(length - 1) & 0xfc00) === 0xd800 ? length - 1 : length;
}

/** At most `length` characters of `text`, and a mark where it was cut. */
export function cut(text: string, length: number, fullLength: number = text.length): string {
  if (text.length <= length && fullLength <= text.length) return text;
  const kept = text.slice(0, cutPoint(text, length));
  // A slice would keep the whole original in memory; text that went through a buffer does not.
  return `${Buffer.from(kept).toString()}… (${fullLength} characters)`;
}
