/** Parameter lists end well before this; a function's body is never read. */
const MAX_SOURCE = 8192;

const SKIPPED = [
  /\s+/, // white space
  /\/\/.*|\/\*[^]*?(?:\*\/|$)/, // comments
];
const STRINGS = /"(?:[^"\\]|\\[^])*"?|'(?:[^'\\]|\\[^])*'?/;
const WORD = /[\p{ID_Continue}$#]+/u;
const TOKEN = new RegExp(
  `(${SKIPPED.map((each) => each.source).join('|')})|${STRINGS.source}|${WORD.source}|\\.\\.\\.|=>|[^]`,
  'uy',
);
const REGEXP = /\/(?:[^/\\[\n]|\\.|\[(?:[^\]\\\n]|\\.)*\])+\//y;
/** A template's text up to its end or its next substitution. */
const TEMPLATE_TEXT = /(?:[^`\\$]|\\[^]|\$(?!\{))*(?:`|\$\{)?/y;
/** After these a slash divides; anywhere else it starts a regular expression. */
const ENDS_OPERAND = /^(?!(?:return|typeof|case|in|of|void|delete)$)[\p{ID_Continue}$)\]"'`]/u;

function matchAt(pattern: RegExp, source: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(source);
}

/** Words and punctuation with their bracket depth. A literal is one token, and comments are none. */
function* tokensOf(source: string): Generator<[token: string, depth: number]> {
  const open: string[] = [];
  let previous = '';
  for (let at = 0; at < source.length;) {
    const [text, skipped] = matchAt(TOKEN, source, at)!;
    const regexp = text === '/' && !ENDS_OPERAND.test(previous) && matchAt(REGEXP, source, at);
    at += regexp ? regexp[0].length : text.length;
    if (skipped) continue;
    previous = regexp ? '"' : text;

    const closed = ')]}'.includes(text) ? open.pop() : undefined;
    if (text === '`' || closed === '${') {
      const [templateText] = matchAt(TEMPLATE_TEXT, source, at)!;
      at += templateText.length;
      const substitutes = templateText.endsWith('${');
      if (substitutes) open.push('${');
      previous = substitutes ? '(' : '`';
      continue;
    }
    yield [previous, open.length];
    if ('([{'.includes(text)) open.push(text);
  }
}

function nameOf(tokens: string[]): string {
  const [first = '', second = ''] = tokens;
  if (first === '...') return `...${second === '[' ? tokens.slice(1).join(' ') : second}`;
  return first === '[' || first === '{' ? tokens.join(' ') : first;
}

/**
 * The parameter names in a function's source. A rest parameter keeps its dots, and a pattern is
 * given as its tokens. It is a scanner, not a parser, because the root import must stay light.
 */
export function parameterNames(source: string): string[] {
  const parameters: string[][] = [];
  let previous = '';
  for (const [token, depth] of tokensOf(source.slice(0, MAX_SOURCE))) {
    if (parameters.length === 0) {
      if (depth === 0 && token === '=>') return [previous];
      if (depth === 0 && token === '(') parameters.push([]);
      previous = token;
    } else if (depth === 0) {
      break;
    } else if (depth === 1 && token === ',') {
      parameters.push([]);
    } else {
      parameters.at(-1)!.push(token);
    }
  }
  return parameters.filter((tokens) => tokens.length > 0).map(nameOf);
}
