// The parameters of a woven function, as its head receives them and as its body is given them.
import type { MagicString } from 'magic-string';
import type { BodyForm } from './body-form.js';
import type { FoundFunction } from './find-functions.js';
import { parametersOf, type Parameter } from './syntax.js';

function placeholder(index: number): string {
  return `$woven_${index}`;
}

/** A generator's head gains a rest parameter, beside which no name may stand twice. */
export function namesInHead({ node }: FoundFunction): string[] {
  const names = parametersOf(node).map(({ name }, index) => name ?? placeholder(index));
  if (!node.generator) return names;
  return names.map((name, index) => (names.includes(name, index + 1) ? placeholder(index) : name));
}

/** The arguments of a call that passes the parameters on, from the variables `names`. */
export function passing(fn: FoundFunction, names = namesInHead(fn)): string[] {
  return parametersOf(fn.node).map(({ rest }, index) => `${rest ? '...' : ''}${names[index]}`);
}

function passesAll({ node, uses }: FoundFunction): boolean {
  return uses.has('arguments') || (node.generator && parametersOf(node).some(({ rest }) => rest));
}

/** An expression: the arguments, as the run time is told of them. */
export function argumentsOf(fn: FoundFunction): string {
  return passesAll(fn) ? 'arguments' : `[${passing(fn)}]`;
}

/** An expression: the receiver, as the run time is told of it. */
export function receiverOf({ node, binding }: FoundFunction): string {
  // Until it has called `super`, a constructor has no `this` to read.
  const hasReceiver =
    node.type === 'ArrowFunctionExpression'
      ? binding?.holder.type === 'PropertyDefinition'
      : binding?.kind !== 'constructor';
  return hasReceiver ? 'this' : 'void 0';
}

/** An expression that calls the inner function `body` with what the head received. */
export function directCall(fn: FoundFunction, form: BodyForm, body: string): string {
  if (form !== 'function') return `${body}(${form === 'arrow' ? passing(fn) : ''})`;
  if (passesAll(fn)) return `${body}.apply(this,arguments)`;
  return `${body}.call(${['this', ...passing(fn)]})`;
}

/**
 * Moves patterns and default values to the body's own parameter list at `opening`, so that the
 * head receives the arguments as they were passed. Types and decorators stay where compilers look
 * for them. Returns the end of that list, which follows the last piece moved.
 */
export function moveParameters(
  text: MagicString,
  parameters: Parameter[],
  opening: number,
): string {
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

/** Turns default values into statements at `opening`. The caller ends the last of them. */
export function moveDefaults(text: MagicString, parameters: Parameter[], opening: number): void {
  for (const { node, binding, name } of parameters.filter(({ hasDefault }) => hasDefault)) {
    text.prependRight(node.end, '=void 0');
    text.prependRight(binding.end, `;if(${name}===void 0)${name}`);
    text.move(binding.end, node.end, opening);
  }
}
