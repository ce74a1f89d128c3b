// A woven function keeps its head, and its body becomes a function within it:
//
//   function load(id, { deep } = {}) { BODY }
//
//   function load(id, $woven_1 = void 0) {
//     const $wovenCall = ENTER, load$woven = function (id, { deep } = {}) { BODY };
//     return $wovenCall
//       ? $wovenCall.runWoven(KEY, load$woven, this, [id, $woven_1])
//       : load$woven.call(this, id, $woven_1);
//   }
//
// Nothing inserted has a line break, so every statement stays on its line.
import type { MagicString } from 'magic-string';
import type { FoundFunction } from './find-functions.js';
import { decoratorsOf, directivesOf, parametersOf, type Parameter } from './syntax.js';

/** What the rest of the file gives to the rewriting of one function. */
export interface Rewrite {
  readonly fn: FoundFunction;
  readonly name: string;
  readonly isConstructor: boolean;
  /** An expression: the call's recorder, or a falsy value while the site is switched off. */
  readonly enter: string;
  readonly key: string;
  /** One for each of the function's suspensions. */
  readonly labels: readonly string[];
}

const CALL = '$wovenCall';
const AWAITED = '$wovenValue';
/** Opens an expression. Without it, esbuild's `keepNames` would name the body anew on each call. */
const UNNAMED = '(0,';

/** Why a function would not mean the same once woven, if it would not. */
export function obstacleTo(fn: FoundFunction): string | undefined {
  const { node, uses } = fn;
  const parameters = parametersOf(node);
  const directives = directivesOf(node.body);
  if (directives.some((directive) => /^(use (?!strict$)|worklet$)/.test(directive))) {
    return 'it has a directive for a compiler';
  }
  if (uses.has('eval')) return 'it calls eval';
  if (uses.has('callee')) return 'it reads arguments.callee';
  if (parameters.some(({ name }) => name === 'arguments')) return 'a parameter is named arguments';
  if (node.generator) {
    if (directives.includes('use strict') && !fn.strict)
      return 'it is a strict generator in sloppy code';
    if (node.params.some((parameter) => decoratorsOf(parameter).length > 0)) {
      return 'it is a generator with parameter decorators';
    }
  } else if (uses.has('arguments') && !fn.strict && needsArrow(fn)) {
    return 'it mixes sloppy-mode arguments with super or new.target';
  }
  if (parameters.some(({ property }) => property) && parameters.some(({ name }) => !name)) {
    return 'it has both parameter properties and a destructured parameter';
  }
  return undefined;
}

/**
 * An async function without an await gets a synchronous body, which saves a promise and keeps the
 * order of microtasks while it is switched off. The run time settles what such a body returns.
 */
export function hasSynchronousBody({ node, uses }: FoundFunction): boolean {
  return !node.async || (!node.generator && !uses.has('await'));
}

export function rewriteFunction(text: MagicString, rewrite: Rewrite): void {
  rewrite.fn.suspensions.forEach(({ operand, loop }, index) => {
    const label = JSON.stringify(rewrite.labels[index]);
    const marked = `${CALL}.${loop ? 'markEach' : 'mark'}(${AWAITED},${label})`;
    text.prependRight(operand.start, `(${AWAITED}=`);
    text.appendLeft(operand.end, `,${CALL}?${marked}:${AWAITED})`);
  });
  if (rewrite.fn.node.generator) rewriteGenerator(text, rewrite);
  else rewriteOrdinary(text, rewrite);
}

function rewriteOrdinary(text: MagicString, rewrite: Rewrite): void {
  const { fn } = rewrite;
  const { body } = fn.node;
  const block = body.type === 'BlockStatement';
  const opening = block ? body.start + 1 : body.start;
  const arrow = needsArrow(fn) || rewrite.isConstructor;
  const async = hasSynchronousBody(fn) ? '' : 'async ';

  const strict = directivesOf(body).includes('use strict') ? '"use strict";' : '';
  const variables = fn.suspensions.length > 0 ? `let ${AWAITED};` : '';
  text.appendLeft(
    opening,
    `${block ? '' : '{'}${strict}${variables}const ${CALL}=${rewrite.enter},` +
      `${bodyName(rewrite)}=${UNNAMED}${async}${arrow ? '' : 'function'}(`,
  );
  const unmoved = moveParameters(text, parametersOf(fn.node), opening);
  text.prependRight(opening, `${unmoved})${arrow ? '=>' : ''}${block ? '{' : ''}`);

  const [on, off] = callsOf(rewrite, arrow);
  const result = async
    ? `await(${CALL}?${on}:${off})`
    : `${CALL}?${fn.node.async ? 'await ' : ''}${on}:${off}`;
  text.appendLeft(body.end, `);return ${result}}`);
}

/**
 * Moves patterns and default values to the body's own parameter list at `opening`, so that the
 * head receives the arguments as they were passed. Types and decorators stay where compilers look
 * for them. Returns the end of that list, which follows the last piece moved.
 */
function moveParameters(text: MagicString, parameters: Parameter[], opening: number): string {
  const keepDefaults = parameters.some(({ property }) => property);
  let pending = '';
  const move = (start: number, end: number): void => {
    text.prependRight(start, pending).move(start, end, opening);
    pending = '';
  };
  parameters.forEach(({ node, binding, name, hasDefault, rest }, index) => {
    pending += `${index > 0 ? ',' : ''}${rest ? '...' : ''}${name ?? ''}`;
    if (name === undefined) {
      const type = 'typeAnnotation' in binding ? binding.typeAnnotation : undefined;
      text.appendLeft(binding.start, placeholder(index));
      move(binding.start, type?.start ?? binding.end);
    }
    if (hasDefault && !keepDefaults) {
      text.prependRight(node.end, '=void 0');
      move(binding.end, node.end);
    }
  });
  return pending;
}

/**
 * A generator's body does not run until its first step, but its parameters are evaluated when it
 * is called. So the work is done in the defaults of one more parameter, a rest pattern that takes
 * no argument and leaves `length` alone. Errors in parameters are still thrown by the call, and
 * the activity belongs to the caller, not to whoever iterates.
 */
function rewriteGenerator(text: MagicString, rewrite: Rewrite): void {
  const { node, uses } = rewrite.fn;
  const head = parametersOf(node)
    .filter(({ rest }) => !rest)
    .map(({ name, hasDefault }, i) => `${name ?? placeholder(i)}${hasDefault ? '=void 0' : ''},`)
    .join('');
  const async = node.async ? 'async ' : '';
  const name = bodyName(rewrite);
  // There are no arrow generators. A method whose prototype forwards to ours has the same `super`.
  const forwarder = 'new globalThis.Proxy({},{get:(_,k)=>super[k],set:(_,k,v)=>(super[k]=v,true)})';
  const [before, after] = uses.has('super')
    ? [`{__proto__:${forwarder},${async}*${name}`, `}.${name}`]
    : [`${async}function*`, ''];
  const [on, off] = callsOf(rewrite, false);

  const opening = /(?:\/\*[^]*?\*\/|\/\/.*|[^(])*\(/y;
  opening.lastIndex = (node.typeParameters ?? node.id)?.end ?? node.start;
  opening.test(text.original);
  text.appendLeft(
    opening.lastIndex,
    `${head}...{${AWAITED},${CALL}=${rewrite.enter},${name}=${UNNAMED}${before}(`,
  );
  text.appendLeft(
    node.body.end,
    `${after}),$wovenSteps=${CALL}?${on}:${off}}){return yield*$wovenSteps}`,
  );
}

/** The two calls of the body: through the run time, and direct. */
function callsOf(rewrite: Rewrite, arrow: boolean): [on: string, off: string] {
  const { node, uses, binding } = rewrite.fn;
  const parameters = parametersOf(node);
  const list = parameters.map(
    ({ name, rest }, i) => (rest ? '...' : '') + (name ?? placeholder(i)),
  );
  const passAll = uses.has('arguments') || (node.generator && parameters.some(({ rest }) => rest));
  // Until it has called `super`, a constructor has no `this` to read.
  const hasReceiver =
    node.type === 'ArrowFunctionExpression'
      ? binding?.holder.type === 'PropertyDefinition'
      : !rewrite.isConstructor;
  const body = bodyName(rewrite);
  const args = passAll ? 'arguments' : `[${list}]`;
  const on = `${CALL}.runWoven("${rewrite.key}",${body},${hasReceiver ? 'this' : 'void 0'},${args})`;
  if (arrow) return [on, `${body}(${list})`];
  return [on, passAll ? `${body}.apply(this,arguments)` : `${body}.call(${['this', ...list]})`];
}

function needsArrow({ node, uses }: FoundFunction): boolean {
  return node.type === 'ArrowFunctionExpression' || uses.has('super') || uses.has('new.target');
}

/** Stack traces show this name. */
function bodyName({ name }: Rewrite): string {
  const own = name.slice(name.lastIndexOf('.') + 1).replace(/^\d|[^\w$]/g, '_');
  return `${own || '_'}$woven`;
}

function placeholder(index: number): string {
  return `$woven_${index}`;
}
