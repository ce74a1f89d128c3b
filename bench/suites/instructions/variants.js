import { variants as overSockets } from '../http/variants.js';

const { bare, otlp, starter, json, otel, pino } = overSockets;

export const variants = {
  bare,
  floor: { ...bare, label: 'The floor: id header, contexts', tracer: 'floor' },
  otlp,
  control: { ...otlp, label: 'The same, changed to no effect', tracer: 'control' },
  otel,
  starter,
  'starter-request': { ...starter, label: 'The same, no call timed', tracer: 'requests-only' },
  json,
  pino,
};
