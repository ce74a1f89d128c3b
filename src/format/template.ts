import type { Value, Values } from '../activity/record.js';
import { isError } from './error.js';
import { cut, escapeControls } from './escape.js';
import { safeText } from './secrets.js';
import { formatNamed, formatValue, setField, type Formatted } from './value.js';

const MAX_TEMPLATE_LENGTH = 4096;
const MAX_MESSAGE_LENGTH = 16_384;
const MAX_VALUES = 32;
const MAX_CACHED_TEMPLATES = 1000;
const BRACES = /\{\{|\}\}|\{[@$]?([\p{L}\p{N}_][\p{L}\p{N}_.-]{0,99})\}/gu;

/** A template's literal text before each hole, and after the last. */
interface Template {
  readonly literals: readonly string[];
  readonly holes: readonly string[];
}

export interface Rendered {
  readonly text: string;
  readonly properties: Values | undefined;
  /** The first error among the values. */
  readonly error: Error | undefined;
}

const templates = new Map<string, Template>();

function parse(template: string): Template {
  const literals = [''];
  const holes: string[] = [];
  let copied = 0;
  for (const { 0: token, 1: hole, index } of template.matchAll(BRACES)) {
    literals[holes.length] += template.slice(copied, index) + (hole ? '' : token[0]);
    copied = index + token.length;
    if (hole === undefined) continue;
    holes.push(hole);
    literals.push('');
  }
  literals[holes.length] += template.slice(copied);
  return { literals, holes };
}

function parsed(template: string): Template {
  if (template.length > MAX_TEMPLATE_LENGTH) return parse(safeText(template, MAX_TEMPLATE_LENGTH));
  let result = templates.get(template);
  if (result === undefined) {
    if (templates.size >= MAX_CACHED_TEMPLATES) templates.clear();
    templates.set(template, (result = parse(template)));
  }
  return result;
}

/** In a sentence a string reads better without its quotes. */
function inProse(value: unknown, { text, data }: Formatted): string {
  return typeof value === 'string' ? escapeControls(data as string) : text;
}

function literalText(literal: string): string {
  return escapeControls(safeText(literal, Infinity));
}

/**
 * Fills the `{Name}` holes by position. A hole without a value stays as it is; a value without a
 * hole is appended. A template that is no string counts as the first value.
 */
export function renderTemplate(template: unknown, values: readonly unknown[]): Rendered {
  if (typeof template !== 'string') return renderTemplate('', [template, ...values]);
  const { literals, holes } = parsed(template);
  const count = Math.min(values.length, MAX_VALUES);
  let properties: Record<string, Value> | undefined;
  let text = literalText(literals[0]!);
  for (const [index, hole] of holes.entries()) {
    if (index < count) {
      const formatted = formatNamed(hole, values[index]);
      setField((properties ??= {}), hole, formatted.data);
      text += inProse(values[index], formatted);
    } else {
      text += `{${hole}}`;
    }
    text += literalText(literals[index + 1]!);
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
