import type { Value, Values } from '../activity/record.js';
import { perPrinting } from '../activity/settings.js';
import { learnFromValue } from '../secrets/known.js';
import { cut, escapeControls } from '../activity/escape.js';
import { isError } from './reflection.js';
import { maskKnown, safeText } from './safe-text.js';
import { MASKED, formatNamed, formatValue, setField, type Formatted } from './value.js';

const MAX_TEMPLATE_LENGTH = 4096;
const MAX_MESSAGE_LENGTH = 16_384;
const MAX_VALUES = 32;
const MAX_CACHED_TEMPLATES = 1000;
const BRACES = /\{\{|\}\}|\{[@$]?([\p{L}\p{N}_][\p{L}\p{N}_.-]{0,99})\}/gu;

/** A template's opening text, and each hole with the text that follows it. All of it is safe. */
interface Template {
  readonly opening: string;
  readonly holes: readonly Hole[];
}

interface Hole {
  readonly name: string;
  /** Absent where the hole stood in the place of a secret, as in `password={P}`. */
  readonly followedBy: string | undefined;
}

export interface Rendered {
  readonly text: string;
  readonly properties: Values | undefined;
  /** The first error among the values. */
  readonly error: Error | undefined;
}

const parsedTemplates = perPrinting(() => new Map<string, Template>());

/** Stands for a hole while the template is searched for secrets. It can pass for any value. */
const standIn = (index: number): string => `Hole0Zq${index}qZ`;
const STAND_IN = /Hole0Zq(\d+)qZ/;

function parse(template: string): Template {
  const names: string[] = [];
  const filled = template.replace(BRACES, (token, name: string | undefined) =>
    name === undefined ? token[0]! : standIn(names.push(name) - 1),
  );
  const [opening = '', ...rest] = escapeControls(safeText(filled, Infinity)).split(STAND_IN);
  const following = new Map<number, string>();
  for (let at = 0; at < rest.length; at += 2) following.set(Number(rest[at]), rest[at + 1]!);
  return {
    opening,
    holes: names.map((name, index) => ({ name, followedBy: following.get(index) })),
  };
}

/**
 * A template that was put together with `+` may hold a known secret, and is then not kept. One that
 * is kept has been written without one, so a client cannot blank it out by choosing its words.
 */
function parsed(template: string, hasValues: boolean): Template {
  if (template.length > MAX_TEMPLATE_LENGTH) return parse(safeText(template, MAX_TEMPLATE_LENGTH));
  const templates = parsedTemplates();
  let result = templates.get(template);
  if (result !== undefined) return result;
  // Braces in the secret would pass for holes.
  if (maskKnown(template) !== template)
    return parse(hasValues ? template : safeText(template, Infinity));
  if (templates.size >= MAX_CACHED_TEMPLATES) templates.clear();
  templates.set(template, (result = parse(template)));
  return result;
}

/** In a sentence a string reads better without its quotes. */
function inProse(value: unknown, { text, data }: Formatted): string {
  return typeof value === 'string' ? escapeControls(data as string) : text;
}

/**
 * Fills the `{Name}` holes by position. A hole without a value stays as it is; a value without a
 * hole is appended. A template that is no string counts as the first value.
 */
export function renderTemplate(template: unknown, values: readonly unknown[]): Rendered {
  if (typeof template !== 'string') return renderTemplate('', [template, ...values]);
  const { opening, holes } = parsed(template, values.length > 0);
  const count = Math.min(values.length, MAX_VALUES);
  // An earlier value may repeat the secret of a later one.
  for (let index = 1; index < count; index++)
    learnFromValue(holes[index]?.name ?? '', values[index]);
  let properties: Record<string, Value> | undefined;
  let text = opening;
  for (const [index, { name, followedBy }] of holes.entries()) {
    let shown = `{${name}}`;
    if (index < count) {
      const formatted = followedBy === undefined ? MASKED : formatNamed(name, values[index]);
      setField((properties ??= {}), name, formatted.data);
      shown = inProse(values[index], formatted);
    }
    if (followedBy !== undefined) text += shown + followedBy;
  }
  for (const value of values.slice(holes.length, count)) {
    // `info('password:', value)` names the value in the text before it.
    const name = /([\w-]{1,40}) ?[:=] ?$/.exec(text.slice(-48))?.[1];
    const formatted = name === undefined ? formatValue(value) : formatNamed(name, value);
    text += `${text === '' ? '' : ' '}${inProse(value, formatted)}`;
  }
  if (values.length > count) text += ` … ${values.length - count} more`;
  return { text: cut(text, MAX_MESSAGE_LENGTH), properties, error: values.find(isError) };
}
