import type { TracerProvider } from '@opentelemetry/api';
import type { Exporter } from '../../activity/exporter.js';
import { ABILITIES, type BuiltInExporter } from '../../recording/abilities.js';
import type { Api } from './api.js';
import { OpenTelemetryBridge } from './bridge.js';

/** What the API's proxy and the SDKs' providers have beyond the interface. */
interface Provider extends TracerProvider {
  getDelegate?(): Provider;
  forceFlush?(): unknown;
}

/** Activities as spans of the application's own provider, which we flush but never shut down. */
export function bridgeExporter(api: Api): Exporter {
  const bridge = new OpenTelemetryBridge(api);
  const exporter: BuiltInExporter = {
    name: 'opentelemetry',
    async flush() {
      const registered: Provider = api.trace.getTracerProvider();
      try {
        await (registered.getDelegate?.() ?? registered).forceFlush?.();
      } catch {
        // Its collector is down, which is for the provider to report, and no reason to switch off.
      }
    },
    counts: () => ({ exported: bridge.exported, dropped: bridge.dropped, pending: 0 }),
    [ABILITIES]: { bridge },
  };
  return exporter;
}
