import type { Exporter } from '../activity/exporter.js';
import { ConfigError } from './config-error.js';
import { exporterSchema, type ExporterConfig } from './exporter-schema.js';
import type { FormatterEntry, Options } from './options.js';
import { ValueReader } from './read-value.js';
import { configSchema, type Config } from './schema.js';
import { level } from './value-schemas.js';

/** What `configure()` was given, checked. */
export interface CodeLayer {
  readonly config: Config;
  readonly exporters?: readonly (ExporterConfig | Exporter)[] | undefined;
  readonly formatters: readonly FormatterEntry[];
  readonly generateRequestId?: (() => string) | undefined;
}

/** An exporter object has methods; a built-in exporter's options are plain data. */
export function isExporter(value: unknown): value is Exporter {
  const { log, span, flush } = Object(value) as Exporter;
  return [log, span, flush].some((method) => typeof method === 'function');
}

function isFormatterEntry(entry: unknown): boolean {
  return Array.isArray(entry) && typeof entry[0] === 'function' && typeof entry[1] === 'function';
}

export function readOptions(options: Options): CodeLayer {
  if (typeof options !== 'object' || options === null) {
    throw new ConfigError('configure() takes an object in the shape of the config file.');
  }
  const { exporters: given, formatters: pairs = [], generateRequestId, ...data } = options;
  const reader = new ValueReader('.');
  const config = reader.read(configSchema, data, []);
  const problems: string[] = [];

  const exporters =
    given &&
    [given].flat().map((each, index) => {
      if (!isExporter(each)) return reader.read(exporterSchema, each, ['exporters', index]);
      if (typeof each.name !== 'string') problems.push(`exporters[${index}] needs a name.`);
      if (
        each.level !== undefined &&
        reader.read(level, each.level, ['exporters', index, 'level']) !== each.level
      ) {
        problems.push(`exporters[${index}].level must be a level in lower case, such as "warn".`);
      }
      return each;
    });
  const formatters = Symbol.iterator in Object(pairs) ? [...pairs] : [undefined as never];
  if (!formatters.every(isFormatterEntry)) {
    problems.push('formatters must be pairs of a class and a function: [[Money, (money) => …]].');
  }
  if (generateRequestId !== undefined && typeof generateRequestId !== 'function') {
    problems.push('generateRequestId must be a function.');
  }

  problems.unshift(...reader.problems.map((problem) => problem.text));
  if (problems.length > 0) throw new ConfigError(...problems.map((text) => `configure(): ${text}`));
  return { config, exporters, formatters, generateRequestId };
}
