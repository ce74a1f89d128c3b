import type { Value, Values } from '../../activity/record.js';
import { delimitedTag, fixed64Tag, varintTag, type ProtobufWriter } from './protobuf-writer.js';

const KEY_VALUE = { key: delimitedTag(1), value: delimitedTag(2) };
const ANY_VALUE = {
  string: delimitedTag(1),
  bool: varintTag(2),
  int: varintTag(3),
  double: fixed64Tag(4),
  array: delimitedTag(5),
  keyValues: delimitedTag(6),
};
/** The one field of both ArrayValue and KeyValueList. */
const LIST_ITEM = delimitedTag(1);

function writeNested(writer: ProtobufWriter, value: readonly Value[] | Values): void {
  const isArray = Array.isArray(value);
  const list = writer.begin(isArray ? ANY_VALUE.array : ANY_VALUE.keyValues);
  if (isArray) for (const item of value as Value[]) writeValue(writer, LIST_ITEM, item);
  else writeAttributes(writer, LIST_ITEM, value as Values);
  writer.end(list);
}

/** An AnyValue. `null` is one with no field set. */
export function writeValue(writer: ProtobufWriter, tag: number, value: Value): void {
  const start = writer.begin(tag);
  if (typeof value === 'string') writer.string(ANY_VALUE.string, value);
  else if (typeof value === 'boolean') writer.uint(ANY_VALUE.bool, value ? 1 : 0);
  else if (Number.isSafeInteger(value)) writer.int64(ANY_VALUE.int, value as number);
  else if (typeof value === 'number') writer.double(ANY_VALUE.double, value);
  else if (value !== null) writeNested(writer, value);
  writer.end(start);
}

/** A KeyValue, unless there is no value. */
export function writeAttribute(
  writer: ProtobufWriter,
  tag: number,
  key: string,
  value: Value | undefined,
): void {
  if (value === undefined) return;
  const start = writer.begin(tag);
  writer.string(KEY_VALUE.key, key);
  writeValue(writer, KEY_VALUE.value, value);
  writer.end(start);
}

export function writeAttributes(
  writer: ProtobufWriter,
  tag: number,
  attributes: Readonly<Record<string, Value | undefined>>,
): void {
  for (const [key, value] of Object.entries(attributes)) writeAttribute(writer, tag, key, value);
}
