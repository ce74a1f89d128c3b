// A woven function keeps its head, and its body becomes a function within it:
//
//   function load(id, { deep } = {}) { BODY }
//
//   function load(id, $woven_1 = void 0) {
//     const $wovenCall = ENTER, load$woven = (id, { deep } = {}) => { BODY };
//     return $wovenCall
//       ? $wovenCall.runWoven(KEY, load$woven, this, [id, $woven_1])
//       : load$woven(id, $woven_1);
//   }
//
// Nothing inserted has a line break, so every statement stays on its line.
import type { MagicString } from 'magic-string';
import { RUNTIME_NAME } from '../aspects/woven-code.js';
import { hasSynchronousBody, type BodyForm } from './body-form.js';
import type { FoundFunction } from './find-functions.js';
import { directivesOf, parametersOf, type Parameter } from './syntax.js';

/** What the rest of the file gives to the rewriting of one function. */
export interface Rewrite {
  readonly fn: FoundFunction;
  readonly name: string;
  readonly form: BodyForm;
  /** An expression: the call's recorder, or a falsy value while the site is switched off. */
  readonly enter: string;
  readonly key: string;
  /** One for each of the function's suspensions. */
  readonly labels: readonly string[];
}

const CALL = '$wovenCall';
const AWAITED = '$wovenValue';
const STEPS = '$wovenSteps';
/** Opens an expression, so that no assignment of ours names the function or class in it. */
const UNNAMED = '(0,';

/**
 * Does what `yield*` would. On Node 24 and 26, `yield*` answers `return(rejectedPromise)` by calling
 * `next`. A plain `yield` does not see the value of a `return`, so the steps are closed with a
 * token, and if that comes back the pending return goes on.
 */
const PASS_STEPS_ON = `for(let $wovenNext=${STEPS}.next(),$wovenStep;;){
  $wovenStep=await $wovenNext;$wovenNext=0;
  if($wovenStep.done)return $wovenStep.value;
  try{$wovenNext=${STEPS}.next(yield $wovenStep.value)}
  catch($wovenError){$wovenNext=${STEPS}.throw($wovenError)}
  finally{if(!$wovenNext&&(await($wovenNext=${STEPS}.return(${STEPS}))).value!==${STEPS})continue}
}`.replace(/\n */g, '');

export function rewriteFunction(text: MagicString, rewrite: Rewrite): void {
  rewrite.fn.suspensions.forEach(({ operand, loop }, index) => {
    const label = JSON.stringify(rewrite.labels[index]);
    const marked = `${CALL}.${loop ? 'markEach' : 'mark'}(${AWAITED},${label})`;
    text.prependRight(operand.start, `(${AWAITED}=${UNNAMED}`);
    text.appendLeft(operand.end, `),${CALL}?${marked}:${AWAITED})`);
  });
  if (rewrite.fn.node.generator) rewriteGenerator(text, rewrite);
  else rewriteOrdinary(text, rewrite);
}

function rewriteOrdinary(text: MagicString, rewrite: Rewrite): void {
  const { fn, form } = rewrite;
  const { body } = fn.node;
  const block = body.type === 'BlockStatement';
  const opening = block ? body.start + 1 : body.start;
  const arrow = form !== 'function';
  const async = hasSynchronousBody(fn) ? '' : 'async ';

  const strict = directivesOf(body).includes('use strict') ? '"use strict";' : '';
  const variables = fn.suspensions.length > 0 ? `let ${AWAITED};` : '';
  text.appendLeft(
    opening,
    `${block ? '' : '{'}${strict}${variables}const ${CALL}=${rewrite.enter},` +
      `${bodyName(rewrite)}=${UNNAMED}${async}${arrow ? '' : 'function'}(`,
  );
  const unmoved = form === 'closure' ? '' : moveParameters(text, parametersOf(fn.node), opening);
  text.prependRight(opening, `${unmoved})${arrow ? '=>' : ''}${block ? '{' : ''}`);

  const [on, off] = callsOf(rewrite);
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
  const parameters = parametersOf(node);
  const head = namesInGeneratorHead(parameters)
    .map((name, i) =>
      parameters[i]!.rest ? '' : `${name}${parameters[i]!.hasDefault ? '=void 0' : ''},`,
    )
    .join('');
  const async = node.async ? 'async ' : '';
  const name = bodyName(rewrite);
  // There are no arrow generators. A method whose prototype forwards to ours has the same `super`.
  const proxy = `typeof ${RUNTIME_NAME}=="function"?${RUNTIME_NAME}.Proxy:Proxy`;
  const forwarder = `new(${proxy})({},{get:(_,k)=>super[k],set:(_,k,v)=>(super[k]=v,true)})`;
  const [before, after] = uses.has('super')
    ? [`{__proto__:${forwarder},${async}*${name}`, `}.${name}`]
    : [`${async}function*`, ''];
  const [on, off] = callsOf(rewrite);

  const opening = /(?:\/\*[^]*?\*\/|\/\/.*|[^(])*\(/y;
  opening.lastIndex = (node.typeParameters ?? node.id)?.end ?? node.start;
  opening.test(text.original);
  text.appendLeft(
    opening.lastIndex,
    `${head}...{${AWAITED},${CALL}=${rewrite.enter},${name}=${UNNAMED}${before}(`,
  );
  const steps = node.async && !uses.has('return value') ? PASS_STEPS_ON : `return yield*${STEPS}`;
  text.appendLeft(node.body.end, `${after}),${STEPS}=${CALL}?${on}:${off}}){${steps}}`);
}

/** The two calls of the body: through the run time, and direct. */
function callsOf(rewrite: Rewrite): [on: string, off: string] {
  const { node, uses, binding } = rewrite.fn;
  const parameters = parametersOf(node);
  const names = node.generator ? namesInGeneratorHead(parameters) : parameters.map(nameInHead);
  const list = names.map((name, i) => (parameters[i]!.rest ? `...${name}` : name));
  const passAll = uses.has('arguments') || (node.generator && parameters.some(({ rest }) => rest));
  // Until it has called `super`, a constructor has no `this` to read.
  const hasReceiver =
    node.type === 'ArrowFunctionExpression'
      ? binding?.holder.type === 'PropertyDefinition'
      : binding?.kind !== 'constructor';
  const body = bodyName(rewrite);
  const args = passAll ? 'arguments' : `[${list}]`;
  const on = `${CALL}.runWoven("${rewrite.key}",${body},${hasReceiver ? 'this' : 'void 0'},${args})`;
  if (rewrite.form !== 'function') return [on, `${body}(${rewrite.form === 'arrow' ? list : ''})`];
  return [on, passAll ? `${body}.apply(this,arguments)` : `${body}.call(${['this', ...list]})`];
}

function nameInHead({ name }: Parameter, index: number): string {
  return name ?? placeholder(index);
}

/** A generator's head gains a rest parameter, beside which no name may stand twice. */
function namesInGeneratorHead(parameters: Parameter[]): string[] {
  const names = parameters.map(nameInHead);
  return names.map((name, index) => (names.includes(name, index + 1) ? placeholder(index) : name));
}

/** Stack traces show this name. */
function bodyName({ name }: Rewrite): string {
  const own = name.slice(name.lastIndexOf('.') + 1).replace(/^\d|[^\w$]/g, '_');
  return `${own || '_'}$woven`;
}

function placeholder(index: number): string {
  return `$woven_${index}`;
}
