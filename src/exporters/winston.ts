import type { Exporter } from '../activity/exporter.js';
import { LEVEL_NAMES, type LevelName } from '../activity/levels.js';
import { loggerFields, type LoggerExporterOptions } from './logger-fields.js';

/** The little of a winston logger that we use. */
export interface WinstonLogger {
  readonly levels: Readonly<Record<string, number>>;
  log(entry: { level: string; message: string }): unknown;
}

/** Our levels by their names in winston's npm, syslog and cli sets, best first. */
const NAMES: Record<LevelName, readonly string[]> = {
  trace: ['trace', 'silly', 'debug', 'info'],
  debug: ['debug', 'info'],
  info: ['info'],
  warn: ['warn', 'warning', 'error'],
  error: ['error'],
  fatal: ['fatal', 'crit', 'error'],
};

/** Writes our records to a winston logger, with their fields. The logger stays the application's. */
export function winstonExporter(
  logger: WinstonLogger,
  options: LoggerExporterOptions = {},
): Exporter {
  const levels = new Map(
    LEVEL_NAMES.map((ours) => [ours, NAMES[ours].find((name) => name in Object(logger?.levels))]),
  );
  if ([...levels.values()].includes(undefined)) {
    throw new TypeError(
      'winstonExporter() takes a logger from winston.createLogger() with the levels info and error.',
    );
  }
  return {
    name: 'winston',
    level: options.level,
    stats: options.stats,
    log(record) {
      const level = levels.get(record.level)!;
      logger.log({
        ...loggerFields(record),
        ...(level !== record.level && { recordLevel: record.level }),
        level,
        message: record.message,
      });
    },
  };
}
