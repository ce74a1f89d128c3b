import { delimitedTag, fixed64Tag, varintTag } from './protobuf-writer.js';

export const METRIC = {
  name: delimitedTag(1),
  description: delimitedTag(2),
  unit: delimitedTag(3),
  sum: delimitedTag(7),
  histogram: delimitedTag(9),
};
/** The fields of both Sum and Histogram. */
export const DATA = {
  points: delimitedTag(1),
  temporality: varintTag(2),
  isMonotonic: varintTag(3),
};
export const POINT = { startTime: fixed64Tag(2), time: fixed64Tag(3) };
export const NUMBER_POINT = { int: fixed64Tag(6), attributes: delimitedTag(7) };
export const HISTOGRAM_POINT = {
  count: fixed64Tag(4),
  sum: fixed64Tag(5),
  bucketCounts: delimitedTag(6),
  bounds: delimitedTag(7),
  attributes: delimitedTag(9),
  min: fixed64Tag(11),
  max: fixed64Tag(12),
};
export const TEMPORALITIES = { delta: 1, cumulative: 2 };
