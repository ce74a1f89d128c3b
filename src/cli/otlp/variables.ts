import { escapeControls } from '../../activity/escape.js';
import { otelVerdicts, type Verdict } from '../../profiles/otel-variables.js';
import type { Config } from '../../profiles/schema.js';

function verdictText({ name, kind, text }: Verdict): string {
  if (kind === 'notice') return text.slice(name.length + 1);
  return kind === 'idle' ? `has no effect: ${text}.` : 'is honoured.';
}

/** Prints what becomes of each `OTEL_` variable that is set, once the settings have been read. */
export function listVariables({ exporters = [] }: Config): void {
  const verdicts = otelVerdicts(exporters.map(({ type }) => type));
  if (verdicts.length === 0) return;
  const width = Math.max(...verdicts.map(({ name }) => name.length));
  console.log('\nOpenTelemetry variables:');
  for (const verdict of verdicts)
    console.log(escapeControls(`  ${verdict.name.padEnd(width)}  ${verdictText(verdict)}`));
}
