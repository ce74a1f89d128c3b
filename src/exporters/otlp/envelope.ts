import type { Values } from '../../activity/record.js';
import { VERSION } from '../../activity/version.js';
import { writeAttributes } from './attributes.js';
import { delimitedTag, encoded, varintLength } from './protobuf-writer.js';

// The requests of all three signals have this one layout.
const REQUEST = { resourceItems: delimitedTag(1) };
const RESOURCE_ITEMS = { resource: delimitedTag(1), scopeItems: delimitedTag(2) };
const RESOURCE = { attributes: delimitedTag(1) };
const SCOPE_ITEMS = { scope: delimitedTag(1) };
const SCOPE = { name: delimitedTag(1), version: delimitedTag(2) };

/** The field of a span, a log record or a metric within its scope. */
export const ITEM = delimitedTag(2);

/** Returns a function that gives the bytes which make a run of items into an export request. */
export function envelopeFor(attributes: Values): (itemsLength: number) => Buffer {
  const resource = encoded((writer) => {
    const start = writer.begin(RESOURCE_ITEMS.resource);
    writeAttributes(writer, RESOURCE.attributes, attributes);
    writer.end(start);
  });
  const scope = encoded((writer) => {
    const start = writer.begin(SCOPE_ITEMS.scope);
    writer.string(SCOPE.name, 'overtime-apm');
    writer.string(SCOPE.version, VERSION);
    writer.end(start);
  });
  return (itemsLength) =>
    encoded((writer) => {
      const scopeLength = scope.length + itemsLength;
      writer.uint(
        REQUEST.resourceItems,
        resource.length + 1 + varintLength(scopeLength) + scopeLength,
      );
      writer.raw(resource);
      writer.uint(RESOURCE_ITEMS.scopeItems, scopeLength);
      writer.raw(scope);
    });
}
