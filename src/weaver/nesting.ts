// The parser is native code that recurses, and a tree some thousands deep overflows its stack and
// kills the process. Generated code can be that deep and still run: think of one long `else if`.

/** The parser manages this depth of any construct on the 4 MB stack of Node's hooks thread. */
export const MAX_NESTING = 1000;

const TOKEN =
  /\/\/.*|\/\*[^]*?\*\/|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|[\w$]+|[-+*/%&|^?.=<>]+|[()[\]{},;`]/g;

interface Level {
  /** The depth at which the bracket was opened. */
  readonly base: number;
  operators: number;
  elses: number;
}

/**
 * Estimates whether a source's tree is too deep, from its brackets and its chains of operators and
 * of `else`. It reads regular expressions and templates as code, which is near enough.
 */
export function nestsTooDeeply(code: string): boolean {
  // Nothing shorter is deep enough to matter, so most files are spared the scan.
  if (code.length < 4 * MAX_NESTING) return false;
  const outer: Level[] = [];
  let level: Level = { base: 0, operators: 0, elses: 0 };
  let previous = '';
  for (const [token] of code.matchAll(TOKEN)) {
    const first = token[0]!;
    if (token.startsWith('//') || token.startsWith('/*')) continue;
    const depth = level.base + level.operators + level.elses;
    if (depth > MAX_NESTING) return true;

    if ('([{'.includes(first)) {
      level.operators++;
      outer.push(level);
      level = { base: depth + 1, operators: 0, elses: 0 };
    } else if (')]}'.includes(first)) {
      level = outer.pop() ?? level;
    } else if (/[\w$"']/.test(first)) {
      if (token === 'else') level.elses++;
      else if (token === 'if' && previous !== 'else') level.elses = 0;
      // An operand after an operand starts a statement, also where there are no semicolons.
      if (/[\w$"'`)\]}]$/.test(previous)) level.operators = 0;
    } else {
      level.operators = first === ',' || first === ';' ? 0 : level.operators + 1;
    }
    previous = token;
  }
  return false;
}
