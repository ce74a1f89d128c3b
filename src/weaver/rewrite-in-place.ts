// A synchronous function runs its own body where it stands, so that it costs next to nothing while
// it rests or is switched off:
//
//   function price(item) { if (!item) return 0; return item.price; }
//
//   function price(item) {
//     const $wovenCall = SITE.isAwake() && SITE.open(this, [item]);
//     try {
//       $wovenBody: {
//         if (!item) { $wovenResult = 0; break $wovenBody; }
//         { $wovenResult = item.price; break $wovenBody; }
//       }
//     } catch ($wovenError) { SITE.caught($wovenError, $wovenCall, this, [item]); throw $wovenError; }
//     return $wovenCall ? $wovenCall.closeWoven(KEY, $wovenResult) : $wovenResult;
//   }
//
// A body that would not mean the same in a block is called there as an inner function.
import type { MagicString } from 'magic-string';
import { fitsInBlock } from './body-form.js';
import type { FoundFunction } from './find-functions.js';
import {
  argumentsOf,
  directCall,
  moveDefaults,
  namesInHead,
  passing,
  receiverOf,
} from './parameter-lists.js';
import {
  CALL,
  IF_AT_HOME,
  assigning,
  bodyName,
  encloseBody,
  openBody,
  siteOf,
  type Rewrite,
} from './rewrite.js';
import { parametersOf } from './syntax.js';

const RESULT = '$wovenResult';
const ERROR = '$wovenError';
const BODY = '$wovenBody';

export function rewriteInPlace(text: MagicString, rewrite: Rewrite): void {
  const { fn, mayRest } = rewrite;
  const { end } = fn.node.body;
  // A local variable for the site would cost V8 a quarter of a small function's time.
  const { site, madeSite } = siteOf(rewrite);
  const receiver = receiverOf(fn);
  // A resting call is recorded only once it has thrown, when its parameters may hold something else.
  const isKeptWhole = fn.uses.has('arguments') && (fn.strict || fn.node.params.length === 0);
  const kept = mayRest && !isKeptWhole ? namesInHead(fn) : [];
  const copies = kept.map((_, index) => `$wovenGiven${index}`);
  const list = isKeptWhole ? 'arguments' : `[${passing(fn, copies)}]`;
  const given = mayRest ? `,${receiver},${list}` : '';

  const opening = openBody(
    text,
    fn,
    `let ${RESULT};const ` +
      kept.map((name, index) => `${copies[index]}=${name},`).join('') +
      `${CALL}=${IF_AT_HOME}${madeSite}.isAwake()&&${site}.open(${receiver},${argumentsOf(fn)});try{`,
  );
  if (fitsInBlock(fn, text.original)) {
    keepBody(text, fn, opening);
  } else {
    encloseBody(text, rewrite, opening);
    text.appendLeft(end, `${RESULT}=${directCall(fn, rewrite.form, bodyName(rewrite))}`);
  }
  text.appendLeft(
    end,
    `}catch(${ERROR}){${IF_AT_HOME}${site}.caught(${ERROR},${CALL}${given});throw ${ERROR}}` +
      `return ${CALL}?${CALL}.closeWoven("${rewrite.key}",${RESULT}):${RESULT}}`,
  );
}

function keepBody(text: MagicString, { node, returns }: FoundFunction, opening: number): void {
  moveDefaults(text, parametersOf(node), opening);
  if (node.body.type !== 'BlockStatement') {
    text.prependRight(opening, `;${assigning(RESULT)}`);
    text.appendLeft(node.body.end, ')');
    return;
  }
  for (const { start, end, argument } of returns) {
    text.update(
      start,
      start + 'return'.length,
      `{${argument ? assigning(RESULT) : `${RESULT}=void 0`}`,
    );
    if (argument) text.appendLeft(argument.end, ')');
    text.appendLeft(end, `;break ${BODY}}`);
  }
  text.prependRight(opening, `;${BODY}:{{`);
  // A `finally` or a `catch` can cancel a return, and the body may then run to its end.
  text.appendLeft(node.body.end, `${RESULT}=void 0}`);
}
