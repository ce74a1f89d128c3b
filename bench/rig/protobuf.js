const VARINT = 0;
const FIXED64 = 1;
const DELIMITED = 2;
const FIXED32 = 5;

/** The length-delimited fields of a message that have this number. */
function* fields(message, number) {
  let at = 0;
  const varint = () => {
    let value = 0;
    for (let scale = 1; at < message.length; scale *= 0x80) {
      value += (message[at] & 0x7f) * scale;
      if (message[at++] < 0x80) return value;
    }
    throw new Error('A protobuf varint is cut off.');
  };
  while (at < message.length) {
    const tag = varint();
    const type = tag & 7;
    if (type === VARINT) varint();
    else if (type === FIXED64) at += 8;
    else if (type === FIXED32) at += 4;
    else if (type === DELIMITED) {
      const length = varint();
      if (tag >>> 3 === number) yield message.subarray(at, at + length);
      at += length;
    } else throw new Error(`Protobuf has no wire type ${type}.`);
  }
  if (at > message.length) throw new Error('A protobuf field is cut off.');
}

/** The spans, logs or metrics of an OTLP export request. All three are nested alike. */
export function* otlpItems(request) {
  for (const resource of fields(request, 1)) {
    for (const scope of fields(resource, 2)) yield* fields(scope, 2);
  }
}
