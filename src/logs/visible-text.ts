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
