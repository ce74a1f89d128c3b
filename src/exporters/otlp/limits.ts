import { cutPoint } from '../../activity/escape.js';
import type { Value, Values } from '../../activity/record.js';
import type { AttributeLimits } from '../../profiles/otlp-limits.js';

/** What Loki takes with one line. It counts the resource, and each field of a nested value. */
const LOKI = { entries: 128, bytes: 64_000 };
/** What Loki adds itself: the ids, flags, severity, scope, observed time and the like. */
const LOKI_OWN = { entries: 10, bytes: 500 };
/** However large the resource is, a record keeps room for our own attributes. */
const LEAST = { entries: 32, bytes: 16_000 };
const SHORTEST_CUT = 16;

export type Entry = readonly [key: string, value: Value];

/** A number of flattened attributes, and the bytes of their keys and values. */
export interface Flattened {
  readonly entries: number;
  readonly bytes: number;
}

function isNested(value: Value): value is Values {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function flattened(entries: readonly Entry[], prefixBytes = 0): Flattened {
  const sum = { entries: 0, bytes: 0 };
  for (const [key, value] of entries) {
    const keyBytes = prefixBytes + Buffer.byteLength(key);
    if (isNested(value)) {
      const inner = flattened(Object.entries(value), keyBytes + 1);
      sum.entries += inner.entries;
      sum.bytes += inner.bytes;
    } else {
      sum.entries++;
      sum.bytes += keyBytes + Buffer.byteLength(asText(value));
    }
  }
  return sum;
}

function asText(value: Value): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

function shortened(value: Value, length: number): Value {
  if (typeof value === 'string')
    return value.length <= length ? value : value.slice(0, cutPoint(value, length));
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((item: Value) => shortened(item, length));
  return Object.fromEntries(
    Object.entries(value).map(([key, inner]) => [key, shortened(inner, length)]),
  );
}

/** The first attributes, with their text cut, as the specification's limits ask. */
export function limited(entries: readonly Entry[], limits: AttributeLimits): readonly Entry[] {
  const { count, valueLength } = limits;
  const kept = entries.slice(0, count);
  if (valueLength === undefined) return kept;
  return kept.map(([key, value]) => [key, shortened(value, valueLength)]);
}

/** What is left for a log record's attributes. A count that the user has raised is taken at its word. */
export function roomBeside(resource: Values, { count }: AttributeLimits): Flattened {
  const { entries, bytes } = flattened(Object.entries(resource));
  return {
    entries:
      count > LOKI.entries
        ? count
        : Math.max(LOKI.entries - LOKI_OWN.entries - entries, LEAST.entries),
    bytes: Math.max(LOKI.bytes - LOKI_OWN.bytes - bytes, LEAST.bytes),
  };
}

/**
 * Attributes that fit into `room`. The widest nested values become JSON text first, which loses
 * nothing. Only then are the last attributes left out, and the longest values cut.
 */
export function fitted(entries: readonly Entry[], room: Flattened): readonly Entry[] {
  const whole = flattened(entries);
  if (whole.entries <= room.entries && whole.bytes <= room.bytes) return entries;
  const widths = entries.map((entry) => flattened([entry]).entries);
  let kept = [...entries];
  let excess = whole.entries - room.entries;
  for (const at of [...widths.keys()].toSorted((a, b) => widths[b]! - widths[a]!)) {
    if (excess <= 0 || widths[at]! <= 1) break;
    kept[at] = [kept[at]![0], asText(kept[at]![1])];
    excess -= widths[at]! - 1;
  }
  kept = excess > 0 ? kept.slice(0, room.entries) : kept;
  for (let length = room.bytes >> 2; flattened(kept).bytes > room.bytes; length >>= 1) {
    if (length < SHORTEST_CUT) kept.pop();
    else kept = kept.map((entry) => cutShort(entry, length));
  }
  return kept;
}

function cutShort(entry: Entry, length: number): Entry {
  const [key, value] = entry;
  const text = asText(value);
  return text.length <= length ? entry : [key, `${shortened(text, length - 1) as string}…`];
}
