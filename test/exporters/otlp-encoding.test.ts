import fc from 'fast-check';
import { expect, test } from 'vitest';
import { writeAttribute } from '../../src/exporters/otlp/attributes.js';
import { ITEM, envelopeFor } from '../../src/exporters/otlp/envelope.js';
import { delimitedTag, encoded } from '../../src/exporters/otlp/protobuf-writer.js';
import { readPartialSuccess } from '../../src/exporters/otlp/response.js';
import { capture } from '../support/capture.js';
import { decodeExport, messageType } from '../support/otlp-decoder.js';
import { receiver } from '../support/receiver.js';

const character = fc.oneof(
  fc.constantFrom('a', 'é', '€', '😀', '\ud800', '\udfff', '\0'),
  fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
);
/** Lengths around those at which a varint grows, for the string and for each message that holds it. */
const boundaryLength = fc
  .tuple(fc.constantFrom(40, 128, 16_384), fc.integer({ min: -24, max: 2 }))
  .map(([at, by]) => at + by);
const text = fc.oneof(
  fc.string({ unit: character }),
  fc
    .tuple(boundaryLength, fc.oneof(fc.constant(''), character))
    .map(([length, last]) => 'x'.repeat(length) + last),
);
const scalar = fc.oneof(
  text,
  fc.boolean(),
  fc.maxSafeInteger(),
  fc.constantFrom(0, 127, 128, -1, 2 ** 31, 2 ** 32, 2 ** 53),
  fc.double({ noNaN: true }).filter((number) => number !== 0),
);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    scalar,
    fc.constant(null),
    fc.array(tie('value'), { maxLength: 3 }),
    fc.dictionary(fc.string(), tie('value'), { maxKeys: 3, noNullPrototype: true }),
  ),
}));

function wellFormed(item) {
  if (typeof item === 'string') return item.toWellFormed();
  if (Array.isArray(item)) return item.map(wellFormed);
  if (typeof item !== 'object' || item === null) return item;
  return Object.fromEntries(
    Object.entries(item).map(([key, each]) => [key.toWellFormed(), wellFormed(each)]),
  );
}

function roundTrip(key, item, lengthBytes) {
  const items = encoded((writer) => {
    const start = writer.begin(ITEM, lengthBytes);
    writeAttribute(writer, delimitedTag(6), key, item);
    writer.end(start, lengthBytes);
  });
  const [log] = decodeExport(
    'logs',
    Buffer.concat([envelopeFor({ [key]: item })(items.length), items]),
  );
  return [log.attributes, log.resource];
}

test('the independent decoder reads back every attribute', () => {
  fc.assert(
    fc.property(text.filter(Boolean), value, fc.constantFrom(1, 2), (key, item, lengthBytes) => {
      const expected = wellFormed({ [key]: item });
      expect(roundTrip(key, item, lengthBytes)).toEqual([expected, expected]);
    }),
    { seed: 8, numRuns: 1000 },
  );
});

test('so it does where lengths take four bytes', () => {
  for (const length of [2 ** 21 - 12, 2 ** 21 - 1, 2 ** 21]) {
    expect(roundTrip('key', 'x'.repeat(length), 2)[0].key).toHaveLength(length);
  }
});

test('an encoded span equals the span that the public interface gives', async () => {
  const collector = await receiver();
  const { withActivity, wrap, awaited, spans, flush } = await capture({
    level: 'off',
    values: { maxLength: 20_000 },
    exporters: [{ type: 'otlp', endpoint: collector.url }],
  });
  for (const [name, property, fails] of fc.sample(
    fc.tuple(text.filter(Boolean), scalar, fc.boolean()),
    { seed: 9, numRuns: 150 },
  )) {
    const call = wrap(
      async (input) => {
        await awaited(Promise.resolve(), name);
        if (fails) throw new TypeError(`${input}!`);
      },
      { name },
    );
    await withActivity(name, () => call(property), { properties: { property } }).catch(() => {});
  }
  await flush();

  const decoded = new Map(collector.spans.map((span) => [span.spanId, span]));
  expect([decoded.size, spans.length]).toEqual([300, 300]);
  for (const span of spans) {
    const {
      name,
      traceId,
      parentSpanId,
      attributes,
      events,
      status,
      startTimeUnixNano: start,
      endTimeUnixNano: end,
    } = decoded.get(span.spanId);
    expect({ name, traceId, parentSpanId, attributes, message: status?.message }).toEqual(
      wellFormed({
        name: span.name,
        traceId: span.traceId,
        parentSpanId: span.parentSpanId,
        attributes: span.attributes,
        message: span.statusMessage,
      }),
    );
    expect(events.map((event) => [event.name, event.attributes])).toEqual(
      wellFormed(span.events.map((event) => [event.name, event.attributes])),
    );
    expect(Number(start) / 1e6).toBeCloseTo(span.startTime, 2);
    expect(Number(end - start) / 1e6).toBeCloseTo(span.durationMs, 2);
  }
});

test('a partial success is read, and no other response body makes the reader throw', () => {
  const type = messageType('ExportTraceServiceResponse');
  fc.assert(
    fc.property(
      fc.maxSafeNat(),
      fc.string(),
      fc.uint8Array(),
      (rejectedSpans, errorMessage, garbage) => {
        const body = type
          .encode(type.fromObject({ partialSuccess: { rejectedSpans, errorMessage } }))
          .finish();
        expect(readPartialSuccess(Buffer.from(body))).toEqual({
          rejected: rejectedSpans,
          message: errorMessage,
        });
        expect(readPartialSuccess(Buffer.from(garbage)).rejected).toBeGreaterThanOrEqual(0);
      },
    ),
    { seed: 10, numRuns: 1000 },
  );
});
