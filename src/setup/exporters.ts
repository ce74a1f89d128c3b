import type { Exporter } from '../activity/exporter.js';
import { consoleExporter } from '../exporters/console.js';
import { fileExporter } from '../exporters/file.js';
import { loadApi } from '../exporters/opentelemetry/api.js';
import { bridgeExporter } from '../exporters/opentelemetry/exporter.js';
import { otlpExporter } from '../exporters/otlp/exporter.js';
import type { ExporterConfig } from '../profiles/exporter-schema.js';
import { otlpSettings } from '../profiles/otlp-environment.js';

/** A built-in exporter that has not been made yet. */
export interface ExporterPlan {
  /** Equal for two plans that would make the same exporter, which is then kept. */
  readonly identity: string;
  make(): Exporter;
}

/** `isFromCode` says that the config came from `configure()`, which wins over the environment. */
export function planExporter(
  config: ExporterConfig,
  service: string,
  isFromCode: boolean,
): ExporterPlan {
  switch (config.type) {
    case 'console':
      return { identity: JSON.stringify(config), make: () => consoleExporter(config) };
    case 'file':
      return { identity: JSON.stringify(config), make: () => fileExporter(config) };
    case 'opentelemetry':
      return { identity: config.type, make: () => bridgeExporter(loadApi()) };
    case 'otlp': {
      const settings = otlpSettings(config, isFromCode);
      return {
        identity: JSON.stringify([settings, service]),
        make: () => otlpExporter(settings, service),
      };
    }
  }
}
