import { noticeOnce } from '../activity/notice.js';
import { after, clearTimeout } from '../activity/timers.js';
import { otelVariableNames, otelVerdicts } from '../profiles/otel-variables.js';

/** What a variable means depends on the exporters, which `configure()` may be about to replace. */
const SETTLED_MS = 1000;

let timer: NodeJS.Timeout | undefined;
let types: readonly unknown[] | undefined;

/** Gives the notices that are still due. */
export function noticeVariables(): void {
  if (types === undefined) return;
  for (const { kind, text } of otelVerdicts(types)) if (kind === 'notice') noticeOnce(text);
  types = undefined;
}

/** Says soon which `OTEL_` variables are not honoured with these exporters. */
export function noticeVariablesSoon(exporters: readonly object[]): void {
  clearTimeout(timer);
  if (otelVariableNames().length === 0) return;
  types = exporters.map((exporter) => (exporter as { type?: unknown }).type);
  timer = after(SETTLED_MS, noticeVariables);
}
