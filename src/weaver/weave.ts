import { createHash } from 'node:crypto';
import { MagicString } from 'magic-string';
import type { Node } from 'oxc-parser';
import { RUNTIME_NAME, type WovenFunction } from '../aspects/woven-code.js';
import { awaitLabel } from './await-label.js';
import { bodyForm, hasSynchronousBody } from './body-form.js';
import { checkSyntax, type ParsedSource } from './parse.js';
import { plan, type Match, type WeaveInput } from './plan.js';
import { rewriteFunction } from './rewrite-function.js';
import { rewriteInPlace } from './rewrite-in-place.js';
import { isWoven, type Rules } from './rules.js';
import { mapComment } from './source-map.js';
import { parametersOf, type Parameter } from './syntax.js';

const READS_LAST_MATCH = /\bRegExp\s*(?:\[|\.\s*(?:\$|last(?:Match|Paren)|\w+Context|input))/;
/** Finds our own output, also after a minifier has been through it. */
const ALREADY_WOVEN = /\.(?:run|close)Woven\(["'`][\w-]{11}\.\d+["'`]/;

export interface WeaveOptions {
  readonly rules: Rules;
  /** For a bundle, which imports the run time itself and holds no path of the build machine. */
  readonly bundled?: boolean;
  /** Called with the index of each rule that matches a function. */
  readonly onMatch: (rule: number) => void;
  readonly onNotice: (text: string) => void;
}

export interface Woven {
  readonly code: string;
  /** From the woven code to the code that was given. */
  map(): ReturnType<MagicString['generateMap']>;
}

/** Weaves one file. Returns nothing if it is to load unchanged, and never throws. */
export function weave(input: WeaveInput, options: WeaveOptions): Woven | undefined {
  try {
    return weaveOrThrow(input, options);
  } catch (error) {
    const reason = error instanceof Error ? error.message : String(error);
    options.onNotice(`${options.rules.relative(input.file)} is not woven: ${reason}.`);
    return undefined;
  }
}

export function isAlreadyWoven(code: string): boolean {
  return ALREADY_WOVEN.test(code);
}

function weaveOrThrow(input: WeaveInput, options: WeaveOptions): Woven | undefined {
  if (isAlreadyWoven(input.code)) return undefined;
  const planned = plan(input, options.rules);
  if (planned === undefined) return undefined;
  for (const { decision } of planned.matches) decision.rules.forEach((i) => options.onMatch(i));

  const wanted = planned.matches.filter(({ decision }) => isWoven(decision));
  const matches = wanted.filter(({ obstacle }) => obstacle === undefined);
  reportObstacles(wanted, options);
  if (matches.length === 0) return undefined;
  if (input.code.includes('$woven'))
    throw new Error('it uses the name $woven, which woven code needs');

  const text = new MagicString(input.code);
  const fileKey = keyOf(options.rules.relative(input.file));
  // Inner functions go first: where two end together, the inner one's text must come first.
  for (const [index, match] of [...matches.entries()].toReversed()) {
    (isPlainlySynchronous(match) ? rewriteInPlace : rewriteFunction)(text, {
      fn: match.fn,
      name: match.origin.binding.name,
      form: bodyForm(match.fn, match.decision.aspects.length > 0),
      index,
      key: `${fileKey}.${index}`,
      labels: labelsOf(match),
      mayRest: mayRest(match),
    });
  }
  const readsLastMatch = READS_LAST_MATCH.test(input.code) || undefined;
  const functions = matches.map((match, i) => ({
    ...describe(match, `${fileKey}.${i}`, options),
    readsLastMatch,
  }));
  const comment = input.map && mapComment(input.code);
  if (comment) text.remove(comment.start, input.code.length);
  if (options.bundled) importRuntime(text, planned.source, input);
  text.append(siteTable(functions, options));

  const code = text.toString();
  try {
    checkSyntax({ ...input, code });
  } catch (error) {
    throw new Error(`the result would not be valid (${(error as Error).message})`);
  }
  return { code, map: () => text.generateMap({ source: input.file, hires: 'boundary' }) };
}

function isPlainlySynchronous({ fn: { node }, decision }: Match): boolean {
  return !node.async && !node.generator && decision.aspects.length === 0;
}

/** Code compiled for an old target has made an `async` function a plain one. */
function mayRest(match: Match): boolean {
  const { origin, decision } = match;
  if (decision.isNamed || origin.binding.kind === 'handler') return false;
  return isPlainlySynchronous(match) && !origin.fn.node.async;
}

/**
 * Declared at the end, to keep the lines, and only by `var` and `function`, which are hoisted: in
 * an import cycle a woven function can be called before its module's body has run.
 */
function siteTable(functions: WovenFunction[], { bundled }: WeaveOptions): string {
  // As a string it costs V8 next to nothing until a function of this file is called.
  const table = JSON.stringify(JSON.stringify(functions));
  return (
    `\n;var $wovenTable,${functions.map((_, index) => `$woven${index}`)};` +
    `function $woven(index){return typeof ${RUNTIME_NAME}=="function"` +
    `?($wovenTable??=${RUNTIME_NAME}(${table}))(index):{enter(){},isAwake(){},caught(){}}}` +
    // Making a site tells the run time that the rules have been applied.
    `${bundled ? '$woven0??=$woven(0);' : ''}\n`
  );
}

/** First among the imports, so that the run time is there before any cycle is entered. */
function importRuntime(text: MagicString, { program }: ParsedSource, input: WeaveInput): void {
  const first = program.body.find((node) => !('directive' in node && node.directive))!;
  const decorated = 'declaration' in first ? first.declaration : undefined;
  const decorator = decorated && 'decorators' in decorated ? decorated.decorators?.[0] : undefined;
  const commonJs =
    program.sourceType !== 'module' &&
    (/\.c[jt]s$/.test(input.file) || /\b(require\s*\(|exports\b)/.test(input.code));
  // A file with a `require` of its own finds the run time once another file has imported it.
  if (commonJs && /\b(?:function|var|let|const)\s+require\b/.test(input.code)) return;
  text.appendLeft(
    Math.min(first.start, decorator?.start ?? Infinity),
    commonJs ? ';require("overtime-apm");' : ';import"overtime-apm";',
  );
}

function describe(match: Match, key: string, { rules, bundled }: WeaveOptions): WovenFunction {
  const { fn, origin, decision } = match;
  return {
    key,
    name: origin.binding.name,
    file: bundled ? rules.relative(origin.file) : origin.file,
    line: origin.line,
    parameters: parametersOf(origin.fn.node).map(declaredName),
    profile: decision.profile,
    aspects: decision.aspects.length > 0 ? decision.aspects : undefined,
    async: fn.node.async || undefined,
    generator: fn.node.generator || undefined,
    mayRest: mayRest(match) || undefined,
    synchronousBody: (fn.node.async && hasSynchronousBody(fn)) || undefined,
  };
}

/** A pattern goes by the names in it, which decide whether its value is a secret. */
function declaredName({ binding, rest }: Parameter): string {
  return `${rest ? '...' : ''}${namesIn(binding)}`;
}

function namesIn(node: Node | null): string {
  switch (node?.type) {
    case 'Identifier':
      return node.name;
    case 'ArrayPattern':
      return `[${node.elements.map(namesIn).join(', ')}]`;
    case 'AssignmentPattern':
      return namesIn(node.left);
    case 'RestElement':
      return namesIn(node.argument);
    case 'ObjectPattern':
      return '{}';
    default:
      return '';
  }
}

/** Labels come from the author's text, where imports have their own names. */
function labelsOf({ fn, origin }: Match): string[] {
  const written = origin.fn.suspensions;
  const suspensions = written.length === fn.suspensions.length ? written : fn.suspensions;
  return suspensions.map(({ operand }) => awaitLabel(operand));
}

function keyOf(path: string): string {
  return createHash('sha256').update(path).digest('base64url').slice(0, 11);
}

function reportObstacles(matches: Match[], { rules, onNotice }: WeaveOptions): void {
  const [first, ...others] = matches.filter(({ obstacle }) => obstacle !== undefined);
  if (first === undefined) return;
  const { binding, file, line } = first.origin;
  const more =
    others.length > 0 ? ` "overtime check" lists ${others.length} more in this file.` : '';
  onNotice(
    `${binding.name} (${rules.relative(file)}:${line}) is not woven: ${first.obstacle}.${more}`,
  );
}
