const VARINT = 0;
const DELIMITED = 2;

/** One field of a message. The buffers are views of it. */
export interface Field {
  readonly tag: number;
  readonly value: number | Buffer;
  /** With its tag and length. */
  readonly whole: Buffer;
}

/** The varint and length-delimited fields of a message, up to the first that is neither. */
export function fieldsOf(bytes: Buffer): Field[] {
  const fields: Field[] = [];
  let at = 0;
  const varint = (): number => {
    let value = 0;
    for (let scale = 1; at < bytes.length && scale < 2 ** 70; scale *= 0x80) {
      value += (bytes[at]! & 0x7f) * scale;
      if (bytes[at++]! < 0x80) return value;
    }
    return Number.NaN;
  };
  while (at < bytes.length) {
    const start = at;
    const tag = varint();
    const number = varint();
    const isDelimited = tag % 8 === DELIMITED && at + number <= bytes.length;
    if (!isDelimited && !(tag % 8 === VARINT && number >= 0)) break;
    const value = isDelimited ? bytes.subarray(at, (at += number)) : number;
    fields.push({ tag, value, whole: bytes.subarray(start, at) });
  }
  return fields;
}
