import * as api from '@opentelemetry/api';
import type { Exporter } from './activity/exporter.js';
import { runtime } from './setup/runtime.js';

/**
 * Makes activities spans of the application's own OpenTelemetry provider. It is what
 * `{ "type": "opentelemetry" }` selects, in a form that a bundler can follow.
 */
export function opentelemetryExporter(): Exporter {
  return runtime.bridgeExporter(api);
}
