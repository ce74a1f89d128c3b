import { join } from 'node:path';
import type * as api from '@opentelemetry/api';
import { workingFolder } from '../../activity/working-folder.js';
import { ConfigError } from '../../profiles/config-error.js';

/** `@opentelemetry/api`. It is passed around as a value, so that the root import need not load it. */
export type Api = typeof api;

/** Loads the optional peer for `{ "type": "opentelemetry" }`, in a way that bundlers leave alone. */
export function loadApi(): Api {
  const { createRequire } = process.getBuiltinModule('node:module');
  // A bundle may have no `import.meta.url`, and a linked package has not the application's modules.
  for (const from of [import.meta.url, join(workingFolder() ?? '/', 'package.json')]) {
    try {
      return createRequire(from)('@opentelemetry/api') as Api;
    } catch {
      continue;
    }
  }
  throw new ConfigError(
    'The opentelemetry exporter cannot load @opentelemetry/api. Install it; in a bundle, pass ' +
      "opentelemetryExporter() from 'overtime-apm/opentelemetry' to configure() instead.",
  );
}
