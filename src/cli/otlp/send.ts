import { escapeControls } from '../../activity/escape.js';
import { MARK, newTraceId, probe, type Trial } from '../../exporters/otlp/probe.js';
import { safeText } from '../../format/safe-text.js';
import { SIGNALS, otlpSettings } from '../../profiles/otlp-environment.js';
import type { Config } from '../../profiles/schema.js';
import { cureFor } from './cure.js';

const NOWHERE =
  'Nothing was sent: no signal has an OTLP endpoint. Add an exporter of the type "otlp", or set ' +
  'OTEL_EXPORTER_OTLP_ENDPOINT where the config lists no "exporters".';

function isAccepted({ delivery }: Trial): boolean {
  return delivery.kind === 'accepted' && !delivery.rejected;
}

function outcomeOf(trial: Trial): string {
  const { kind, status, reason, movedTo } = trial.delivery;
  if (status === undefined) return `No answer: ${reason}`;
  if (kind !== 'accepted') return `Refused: ${reason}`;
  if (!isAccepted(trial))
    return `Refused: HTTP ${status}, but rejected (${reason || 'no reason given'})`;
  return [
    `Accepted: HTTP ${status}`,
    trial.proxy && `through the proxy ${trial.proxy}`,
    movedTo && `after a redirect to ${movedTo}`,
    reason && `with a warning: ${reason}`,
  ]
    .filter(Boolean)
    .join(', ');
}

function print(label: string, text: string): void {
  console.log(escapeControls(`  ${label.padEnd(9)}${text}`));
}

/** Tries each `otlp` exporter of the config in effect, prints what came back, and returns what is wrong. */
export async function sendTrials({ exporters = [], service }: Config): Promise<string[]> {
  const all = exporters
    .filter((exporter) => exporter.type === 'otlp')
    .map((exporter) => otlpSettings(exporter, false))
    .filter(({ targets }) => Object.keys(targets).length > 0);
  if (all.length === 0) return [NOWHERE];
  const traceId = newTraceId();
  console.log(
    `\nSending "${MARK}" as the service ${escapeControls(service!)}, in the trace ${traceId}:`,
  );
  // An exporter's sockets and timers do not keep a process alive.
  const keepAlive = setInterval(() => {}, 60_000);
  const results = await Promise.all(all.map((each) => probe(each, service!, traceId))).finally(() =>
    clearInterval(keepAlive),
  );
  for (const [at, trials] of results.entries()) {
    for (const signal of SIGNALS) {
      const trial = trials.find((each) => each.signal === signal);
      print(signal, trial === undefined ? 'Not sent.' : safeText(trial.address, 2048));
      if (trial === undefined) continue;
      print('', safeText(outcomeOf(trial), 800));
      const cure = isAccepted(trial) ? undefined : cureFor(trial, all[at]!.targets[signal]!);
      if (cure !== undefined) print('', cure);
    }
  }
  const failed = results.flat().filter((trial) => !isAccepted(trial));
  return failed.map(({ signal, address }) =>
    safeText(`The ${signal} did not arrive at ${address}.`, 2048),
  );
}
