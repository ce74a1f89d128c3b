import * as v from 'valibot';
import { LEVEL_NAMES } from '../activity/levels.js';

// Each message completes the sentence "<key> must be …".

/** The most that a timer can wait. */
const MAX_TIMER_MS = 2 ** 31 - 1;
const DURATION =
  /^ *(\d+\.?\d*|\.\d+) *([mM]?[sS]|[sS]ec(?:ond)?s?|[mM](?:in(?:ute)?s?)?|[hH])? *$/;
const SIZE = /^ *(\d+\.?\d*) *([kKmMgG]?)i?[bB]? *$/;

const MS_PER_UNIT: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000 };

function toMs(value: number | string): number {
  if (typeof value === 'number') return value;
  const [, amount, unit = 'ms'] = DURATION.exec(value.toLowerCase())!;
  const scale = unit === 'ms' ? 1 : MS_PER_UNIT[unit[0]!]!;
  return Math.round(Number(amount) * scale * 1000) / 1000;
}

function toBytes(value: number | string): number {
  if (typeof value === 'number') return value;
  const [, amount, unit = ''] = SIZE.exec(value.toLowerCase())!;
  return Math.round(Number(amount) * 1024 ** ['', 'k', 'm', 'g'].indexOf(unit));
}

type Quantity = v.GenericSchema<number | string, number>;

function quantity(
  pattern: RegExp,
  convert: typeof toMs,
  least: number,
  most: number,
  message: string,
): Quantity {
  return v.pipe(
    v.union([v.number(message), v.pipe(v.string(), v.regex(pattern, message))], message),
    v.transform(convert),
    v.minValue(least, message),
    v.maxValue(most, message),
  );
}

export function duration(leastMs = 0): Quantity {
  const least = leastMs > 0 ? ` of at least ${leastMs} ms` : '';
  const message = `a duration${least}, such as 200, "200ms" or "1.5s", up to 24 days`;
  return quantity(DURATION, toMs, leastMs, MAX_TIMER_MS, message);
}

export function size(): Quantity {
  const message = 'a size of at least 1KB, such as "512KB" or "10MB"';
  return quantity(SIZE, toBytes, 1024, Number.MAX_SAFE_INTEGER, message);
}

export function whole(least: number, most: number): v.GenericSchema<number> {
  const message = `a whole number from ${least} to ${most}`;
  return v.pipe(
    v.number(message),
    v.integer(message),
    v.minValue(least, message),
    v.maxValue(most, message),
  );
}

export function oneOf<const Word extends string>(words: readonly Word[]): v.GenericSchema<Word> {
  return v.picklist(words, `one of ${words.join(', ')}`);
}

export const flag = v.boolean('true or false');
export const text = v.pipe(v.string('text in quotes'), v.nonEmpty('text that is not empty'));
export const level = oneOf([...LEVEL_NAMES, 'off']);

/** A path, which the reader resolves against the config file's folder. */
export const filePath = v.pipe(v.string('a path in quotes'), v.nonEmpty('a path'));

const HEADER_NAME = 'a header\'s name, such as "x-request-id"';
export const headerName = v.pipe(
  v.string(HEADER_NAME),
  v.regex(/^[\w!#$%&'*+.^`|~-]+$/, HEADER_NAME),
);

/** An optional key, with the description that editors show from `schema.json`. */
export function setting<Schema extends v.GenericSchema>(
  schema: Schema,
  description: string,
): v.OptionalSchema<v.GenericSchema<v.InferInput<Schema>, v.InferOutput<Schema>>, undefined> {
  return v.optional(v.pipe(schema as v.GenericSchema, v.description(description))) as never;
}
