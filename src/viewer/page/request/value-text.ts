import type { Value } from '../../../activity/record.js';
import { visible } from '../../../logs/visible-text.js';

const LINE_WIDTH = 28;

/** A value as it would be written in code: on one line where that fits, else indented. */
export function valueText(value: Value, indent = ''): string {
  if (typeof value === 'string') return `"${value}"`;
  if (typeof value !== 'object' || value === null) return String(value);
  const inner = `${indent}  `;
  const isList = Array.isArray(value);
  const items = Object.entries(value).map(
    ([key, item]) => (isList ? '' : `${visible(key)}: `) + valueText(item, inner),
  );
  const [open, close] = isList ? '[]' : '{}';
  const oneLine = `${open}${items.join(', ')}${close}`;
  if (oneLine.length <= LINE_WIDTH && !oneLine.includes('\n')) return oneLine;
  return `${open}\n${inner}${items.join(`,\n${inner}`)}\n${indent}${close}`;
}
