import { otelVariable } from './environment.js';
import { whole } from './value-schemas.js';

const DEFAULT_COUNT = 128;

export interface AttributeLimits {
  readonly count: number;
  /** In characters. By default there is none. */
  readonly valueLength: number | undefined;
}

export interface SpanLimits extends AttributeLimits {
  readonly events: number;
  readonly eventAttributes: number;
}

export interface OtlpLimits {
  readonly span: SpanLimits;
  readonly log: AttributeLimits;
}

function limit(name: string): number | undefined {
  return otelVariable(`${name}_LIMIT`, whole(0, 2 ** 31 - 1));
}

/** The limits of the specification. One for spans or for logs wins over the general one. */
export function otlpLimits(): OtlpLimits {
  const count = limit('ATTRIBUTE_COUNT') ?? DEFAULT_COUNT;
  const valueLength = limit('ATTRIBUTE_VALUE_LENGTH');
  const of = (model: string): AttributeLimits => ({
    count: limit(`${model}_ATTRIBUTE_COUNT`) ?? count,
    valueLength: limit(`${model}_ATTRIBUTE_VALUE_LENGTH`) ?? valueLength,
  });
  // Our spans have no links, and so keep any limit on them.
  limit('SPAN_LINK_COUNT');
  limit('LINK_ATTRIBUTE_COUNT');
  return {
    span: {
      ...of('SPAN'),
      events: limit('SPAN_EVENT_COUNT') ?? DEFAULT_COUNT,
      eventAttributes: limit('EVENT_ATTRIBUTE_COUNT') ?? count,
    },
    log: of('LOGRECORD'),
  };
}
