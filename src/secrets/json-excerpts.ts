import { eachMatch, type Stretch } from './stretches.js';

/** V8 quotes some twenty characters around the fault, which may begin after a secret's name. */
const EXCERPT =
  /(Unexpected token ')([^]{1,2})', ((?:\.{3})?"[^]{0,80}"(?:\.{3})?)(?= is not valid JSON)/g;

/** Finds the input that an error of `JSON.parse` quotes. */
export function findJsonExcerpts(text: string, found: Stretch[]): void {
  if (!text.includes(' is not valid JSON')) return;
  eachMatch(EXCERPT, text, ({ 1: lead, 2: token, 3: excerpt, index }, end) => {
    // The start of a page that came instead of JSON is what explains the error.
    if (/^"\s*<[!?h]/i.test(excerpt!)) return;
    const tokenAt = index + lead!.length;
    if (!/["',:[\]{}]/.test(token!)) found.push([tokenAt, tokenAt + token!.length]);
    found.push([end - excerpt!.length, end]);
  });
}
