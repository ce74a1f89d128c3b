// What the ways to rewrite a function have in common.
import type { MagicString } from 'magic-string';
import { hasSynchronousBody, type BodyForm } from './body-form.js';
import type { FoundFunction } from './find-functions.js';
import { moveParameters } from './parameter-lists.js';
import { directivesOf, parametersOf } from './syntax.js';

/** What the rest of the file gives to the rewriting of one function. */
export interface Rewrite {
  readonly fn: FoundFunction;
  readonly name: string;
  readonly form: BodyForm;
  /** Its place in the file's table of functions. */
  readonly index: number;
  readonly key: string;
  /** One for each of the function's suspensions. */
  readonly labels: readonly string[];
  readonly mayRest: boolean;
}

export const CALL = '$wovenCall';
/** Opens an expression, so that no assignment of ours names the function or class in it. */
export const UNNAMED = '(0,';

/**
 * Opens an assignment to a variable of ours. Without the parentheses around its name, stack traces
 * and profiles would show that name for the anonymous functions in the value.
 */
export function assigning(variable: string): string {
  return `(${variable})=${UNNAMED}`;
}

/** With this test first, a function still runs when its text is sent to where `$woven` is not. */
export const IF_AT_HOME = 'typeof $woven=="function"&&';

/** The variable of the function's site, and an expression that fills it at the first call. */
export function siteOf({ index }: Rewrite): { site: string; madeSite: string } {
  return { site: `$woven${index}`, madeSite: `($woven${index}??=$woven(${index}))` };
}

/** Stack traces show this name. */
export function bodyName({ name }: Rewrite): string {
  const own = name.slice(name.lastIndexOf('.') + 1).replace(/^\d|[^\w$]/g, '_');
  return `${own || '_'}$woven`;
}

/** Puts `statements` first in a function's body. Returns where the body's own text begins. */
export function openBody(text: MagicString, { node }: FoundFunction, statements: string): number {
  const { body } = node;
  const isBlock = body.type === 'BlockStatement';
  const opening = isBlock ? body.start + 1 : body.start;
  const strict = directivesOf(body).includes('use strict') ? '"use strict";' : '';
  text.appendLeft(opening, `${isBlock ? '' : '{'}${strict}${statements}`);
  return opening;
}

/** Makes the body's own text a function, in a constant named by `bodyName`. */
export function encloseBody(text: MagicString, rewrite: Rewrite, opening: number): void {
  const { fn, form } = rewrite;
  const { body } = fn.node;
  const isArrow = form !== 'function';
  const kind = `${hasSynchronousBody(fn) ? '' : 'async '}${isArrow ? '' : 'function'}`;
  text.appendLeft(opening, `const ${bodyName(rewrite)}=${UNNAMED}${kind}(`);
  const unmoved = form === 'closure' ? '' : moveParameters(text, parametersOf(fn.node), opening);
  const brace = body.type === 'BlockStatement' ? '{' : '';
  text.prependRight(opening, `${unmoved})${isArrow ? '=>' : ''}${brace}`);
  text.appendLeft(body.end, ');');
}
