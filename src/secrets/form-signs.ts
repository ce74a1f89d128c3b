// Most text cannot hold a secret that is known by its form, and one quick pass shows that. Every
// such secret has one of the `MARKS`, a long word, or a `SIGN_AT_BREAK`; a new form must too.
const MARKS = `=:%'"($@+`;
const LONG_WORD = 12;
/** Between a card's or an IBAN's groups, in Slack's path, after SQL, or before a key or a token. */
const SIGN_AT_BREAK = /[ /](?:(?<=[A-Z\d].)[A-Z\d]|(?<=(?:-|BEGIN|earer|BEARER|Basic) ))/;

const OTHER = 0;
const IN_WORD = 1;
const BREAK = 2;
const MARK = 3;

const ASCII_KINDS = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code);
  if (MARKS.includes(character)) return MARK;
  if (' /'.includes(character)) return BREAK;
  return /[\w.-]/.test(character) ? IN_WORD : OTHER;
});

/** Whether the text is worth searching for secrets by their form. */
export function mayHaveForm(text: string): boolean {
  let wordLength = 0;
  let hasBreak = false;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    const kind = code < ASCII_KINDS.length ? ASCII_KINDS[code] : OTHER;
    wordLength = kind === IN_WORD ? wordLength + 1 : 0;
    if (kind === MARK || wordLength === LONG_WORD) return true;
    if (kind === BREAK) hasBreak = true;
  }
  return hasBreak && SIGN_AT_BREAK.test(text);
}
