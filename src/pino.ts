import { correlationIds, type CorrelationIds } from './exporters/logger-fields.js';
import { runtime } from './setup/runtime.js';

export { pinoExporter } from './exporters/pino.js';

/** Puts the request, trace and span ids on the application's own lines: `pino({ mixin: pinoMixin })`. */
export function pinoMixin(): CorrelationIds {
  return correlationIds(runtime.currentActivity());
}
