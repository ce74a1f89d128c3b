// An async function, a generator or a function with aspects keeps its head, and its body becomes a
// function within it:
//
//   async function load(id, { deep } = {}) { BODY }
//
//   async function load(id, $woven_1 = void 0) {
//     const $wovenCall = ENTER, load$woven = async (id, { deep } = {}) => { BODY };
//     return await ($wovenCall
//       ? $wovenCall.runWoven(KEY, load$woven, this, [id, $woven_1])
//       : load$woven(id, $woven_1));
//   }
//
// Nothing inserted has a line break, so every statement stays on its line.
import type { MagicString } from 'magic-string';
import { RUNTIME_NAME } from '../aspects/woven-code.js';
import { hasSynchronousBody } from './body-form.js';
import { argumentsOf, directCall, namesInHead, receiverOf } from './parameter-lists.js';
import {
  CALL,
  IF_AT_HOME,
  UNNAMED,
  assigning,
  bodyName,
  encloseBody,
  openBody,
  siteOf,
  type Rewrite,
} from './rewrite.js';
import { parametersOf } from './syntax.js';

const AWAITED = '$wovenValue';
const STEPS = '$wovenSteps';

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
    text.prependRight(operand.start, `(${assigning(AWAITED)}`);
    text.appendLeft(operand.end, `),${CALL}?${marked}:${AWAITED})`);
  });
  if (rewrite.fn.node.generator) rewriteGenerator(text, rewrite);
  else rewriteOrdinary(text, rewrite);
}

function rewriteOrdinary(text: MagicString, rewrite: Rewrite): void {
  const { fn } = rewrite;
  const variables = fn.suspensions.length > 0 ? `let ${AWAITED};` : '';
  encloseBody(text, rewrite, openBody(text, fn, `${variables}const ${entering(rewrite)};`));
  const [on, off] = callsOf(rewrite);
  const result = hasSynchronousBody(fn)
    ? `${CALL}?${fn.node.async ? 'await ' : ''}${on}:${off}`
    : `await(${CALL}?${on}:${off})`;
  text.appendLeft(fn.node.body.end, `return ${result}}`);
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
  const head = namesInHead(rewrite.fn)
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
    `${head}...{${AWAITED},${entering(rewrite)},${name}=${UNNAMED}${before}(`,
  );
  const steps = node.async && !uses.has('return value') ? PASS_STEPS_ON : `return yield*${STEPS}`;
  text.appendLeft(node.body.end, `${after}),${STEPS}=${CALL}?${on}:${off}}){${steps}}`);
}

/** Sets `CALL` to the call's recorder, or to a falsy value while the site is switched off. */
function entering(rewrite: Rewrite): string {
  return `${CALL}=${IF_AT_HOME}${siteOf(rewrite).madeSite}.enter()`;
}

/** The two calls of the body: through the run time, and direct. */
function callsOf(rewrite: Rewrite): [on: string, off: string] {
  const { fn, form, key } = rewrite;
  const body = bodyName(rewrite);
  const on = `${CALL}.runWoven("${key}",${body},${receiverOf(fn)},${argumentsOf(fn)})`;
  return [on, directCall(fn, form, body)];
}
