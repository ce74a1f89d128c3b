import type { Exporter } from '../activity/exporter.js';
import type { ExporterConfig } from '../profiles/exporter-schema.js';
import { isExporter } from '../profiles/read-options.js';
import { Outlet } from '../recording/outlet.js';
import { planExporter } from './exporters.js';

/** The outlets in use, by the exporter object or the identity of its plan. */
export type OutletSet = ReadonlyMap<Exporter | string, Outlet>;

/** The outlets for a list of exporters. Those of `current` that have not changed are kept. */
export function outletsFor(
  wanted: readonly (ExporterConfig | Exporter)[],
  current: OutletSet,
  service: string,
  isFromCode: boolean,
): OutletSet {
  const next = new Map<Exporter | string, Outlet>();
  for (const each of wanted) {
    const { identity, make } = isExporter(each)
      ? { identity: each, make: () => each }
      : planExporter(each, service, isFromCode);
    next.set(identity, next.get(identity) ?? current.get(identity) ?? new Outlet(make()));
  }
  return next;
}
