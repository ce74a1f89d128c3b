/** Control characters, line separators, and the marks that reorder the text around them. */
const INVISIBLE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

/** Text from a log with nothing in it that a terminal or a browser would act on. Valid in JSON. */
export function visible(text: string): string {
  return text.replace(INVISIBLE, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** The same for text that is meant to have several lines, such as a stack. */
export function visibleLines(text: string): string[] {
  return text.split(/\r?\n/).map(visible);
}

/** Whether `given` is `text`, as it is or as it was shown and then clicked or copied. */
export function isShownAs(text: string, given: string): boolean {
  return text === given || (given.includes('\\') && visible(text) === given);
}
