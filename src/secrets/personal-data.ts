import { eachMatch, type Stretch } from './stretches.js';

/** What stands before the `@`. A package's version, as in `pg@8.1.0`, is no domain. */
const MAILBOX =
  /(?<![\p{L}\p{N}_.+-])[\p{L}\p{N}_.+-](?:[\p{L}\p{N}_.+'-]|%2[Bb]){0,63}(?=(?:@|%40)(?!\d{1,9}\.\d)[\p{L}\p{N}.-]{1,100}\.\p{L}{2})/gu;
/** With a country code, or grouped as in North America. Bare digits are more often an id. */
const PHONE =
  /(?<![\w+])(?:\+|%2[Bb])[1-9](?:[ .()-]{0,2}\d){7,14}(?!\d)|(?<![\w-])(?:\([2-9]\d\d\) ?|[2-9]\d\d[.-])[2-9]\d\d[.-]\d{4}(?![\w-])/g;
const IBAN = /\b[A-Z]{2}\d\d(?: ?[A-Z\d]{4}){2,7}(?: ?[A-Z\d]{1,3})?\b/g;
const MIN_IBAN_LENGTH = 15;

function hasIbanChecksum(written: string): boolean {
  const iban = written.replaceAll(' ', '');
  let rest = 0;
  for (const character of iban.slice(4) + iban.slice(0, 4)) {
    const value = parseInt(character, 36);
    rest = (rest * (value < 10 ? 10 : 100) + value) % 97;
  }
  return rest === 1 && iban.length >= MIN_IBAN_LENGTH;
}

/** Finds e-mail addresses without their domains, phone numbers and IBANs. */
export function findPersonalData(text: string, found: Stretch[]): void {
  if (text.includes('@') || text.includes('%40')) {
    eachMatch(MAILBOX, text, ({ index }, end) => found.push([index, end]));
  }
  eachMatch(PHONE, text, ({ index }, end) => found.push([index, end]));
  eachMatch(IBAN, text, ({ 0: written, index }) => {
    // A word in capitals after the number, such as `EUR`, looks like one more group.
    for (let end = written.length; end > 0; end = written.lastIndexOf(' ', end - 1)) {
      if (hasIbanChecksum(written.slice(0, end))) return void found.push([index, index + end]);
    }
  });
}
