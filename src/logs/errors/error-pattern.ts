import type { ErrorInfo } from '../../activity/record.js';
import { clip } from '../model/clip.js';

const MAX_READ = 500;
const VALUE = '…';

/** Each is a value, and together they match in time linear in the short text that is read. */
const VALUES = [
  // An apostrophe within a word opens no quotation.
  /(?<!\w)(?:"[^"]*"|'[^']*'|`[^`]*`)/g,
  /(?<==)\([^()]*\)/g,
  /\{.*\}/g,
  /\b[a-z][a-z+]{1,15}:\/\/\S+/g,
  /(?<!\S)(?:\S+@\S+|\/\S*\/\S*)/g,
  // A word with a digit in it: a number, an id, an address or a time.
  /(?<![\w-])(?=[\w-]*\d)[\w-]+(?:[.:,/+][\w-]*\d[\w-]*)*/g,
];

/** In these the quoted word is a name from the code or the schema, which tells two faults apart. */
const QUOTED_NAME =
  /\b(?:reading|setting|property|relation|column|constraint|table|module) ["'`][\w$./@-]{1,64}["'`]/g;

/** The message without its values, such as `order … has no lines`. */
export function messagePattern(message: string): string {
  const text = message.slice(0, MAX_READ).split('\n', 1)[0]!;
  const names = text.match(QUOTED_NAME) ?? [];
  const pieces = text.split(QUOTED_NAME).map((piece, at) => {
    const bare = VALUES.reduce((rest, value) => rest.replace(value, VALUE), piece);
    return bare.replace(/…(?:,? …)+/g, VALUE) + (names[at]?.replace(/(?<=["'`])\d+/, VALUE) ?? '');
  });
  return clip(pieces.join(''));
}

export function errorPattern({ type, message }: ErrorInfo): string {
  return `${clip(type)}: ${messagePattern(message)}`;
}
