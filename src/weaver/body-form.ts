import type { FoundFunction } from './find-functions.js';
import { decoratorsOf, directivesOf, parametersOf } from './syntax.js';

/**
 * What a woven function's body becomes. An `arrow` takes the parameters anew and shares the rest:
 * `this`, `arguments`, `super`. A `closure` shares the parameters too, which keeps sloppy mode's
 * link between them and `arguments`. A `function` shares nothing.
 */
export type BodyForm = 'arrow' | 'closure' | 'function';

/** An aspect may call the body with other arguments, so then the body must have its own. */
export function bodyForm(fn: FoundFunction, hasAspects: boolean): BodyForm {
  const { node, uses, declares } = fn;
  if (node.type === 'ArrowFunctionExpression') return 'arrow';
  if (node.generator || declares.has('arguments')) return 'function';
  const parameters = parametersOf(node);
  const names = parameters.flatMap(({ name }) => name ?? []);
  const isSloppy = !fn.strict && !directivesOf(node.body).includes('use strict');
  const isSimple = parameters.every(({ name, hasDefault, rest }) => name && !hasDefault && !rest);
  if (isSloppy && isSimple && (uses.has('arguments') || new Set(names).size < names.length)) {
    return hasAspects || names.some((name) => declares.has(name)) ? 'function' : 'closure';
  }
  return hasAspects && uses.has('arguments') && !needsItsCall(fn) ? 'function' : 'arrow';
}

/** Whether the body means the same in a block of its function, after its defaults as statements. */
export function fitsInBlock(
  { node, uses, declares, binding }: FoundFunction,
  code: string,
): boolean {
  // Compilers look for `super()` and for parameter properties in a constructor.
  if (uses.has('scope') || declares.has('arguments') || binding?.kind === 'constructor')
    return false;
  const parameters = parametersOf(node);
  // The engine's error for a pattern names the variable that it was taken from.
  if (parameters.some(({ name }) => name === undefined)) return false;
  return parameters.every(({ node: { end }, binding, hasDefault }, index) => {
    if (!hasDefault) return true;
    // A default value sees no variable of the body and no parameter from its own on.
    const unseen = [...declares, ...parameters.slice(index).map(({ name }) => name!)];
    const words: string[] = code.slice(binding.end, end).match(/[\p{ID_Continue}$]+|\\u/gu) ?? [];
    return ![...unseen, '\\u'].some((name) => words.includes(name));
  });
}

function needsItsCall({ uses, binding }: FoundFunction): boolean {
  return uses.has('super') || uses.has('new.target') || binding?.kind === 'constructor';
}

/** Why a function would not mean the same once woven, if it would not. */
export function obstacleTo(fn: FoundFunction, hasAspects: boolean): string | undefined {
  const { node, uses } = fn;
  const parameters = parametersOf(node);
  const directives = directivesOf(node.body);
  const isFunction = bodyForm(fn, hasAspects) === 'function';
  if (directives.some((directive) => /^(use (?!strict$)|worklet$)/.test(directive))) {
    return 'it has a directive for a compiler';
  }
  if (uses.has('eval')) return 'it calls eval';
  if (uses.has('callee') && isFunction) return 'it reads arguments.callee';
  if (parameters.some(({ name }) => name === 'arguments')) return 'a parameter is named arguments';
  if (node.generator) {
    if (directives.includes('use strict') && !fn.strict)
      return 'it is a strict generator in sloppy code';
    if (node.params.some((parameter) => decoratorsOf(parameter).length > 0)) {
      return 'it is a generator with parameter decorators';
    }
  } else if (isFunction && needsItsCall(fn)) {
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
