import type { Exporter } from '../activity/exporter.js';
import type { LevelName } from '../activity/levels.js';
import { loggerFields, type LoggerExporterOptions } from './logger-fields.js';

/** The little of a pino logger that we use. Fastify's `app.log` has it too. */
export type PinoLogger = {
  readonly [Level in LevelName]: (fields: object, message: string) => void;
};

/** Writes our records to a pino logger, with their fields. The logger stays the application's. */
export function pinoExporter(logger: PinoLogger, options: LoggerExporterOptions = {}): Exporter {
  if (typeof logger?.fatal !== 'function') {
    throw new TypeError('pinoExporter() takes a pino logger: pinoExporter(pino()).');
  }
  return {
    name: 'pino',
    level: options.level,
    stats: options.stats,
    // Looked up each time, as pino swaps its methods when its level changes.
    log: (record) => logger[record.level](loggerFields(record), record.message),
  };
}
