import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { Activity } from '../../activity/activity.js';
import { notice } from '../../activity/notice.js';
import type { LogRecord, Values } from '../../activity/record.js';
import { SIGNALS, type OtlpSettings } from '../../profiles/otlp-environment.js';
import { ABILITIES, type BuiltInExporter } from '../../recording/abilities.js';
import type { Series } from '../../recording/series.js';
import { VERSION } from '../../activity/version.js';
import { Backlog } from './backlog.js';
import { envelopeFor } from './envelope.js';
import { writeLog } from './logs.js';
import { MetricTotals } from './metrics.js';
import { SignalQueue } from './signal-queue.js';
import { writeSpan } from './spans.js';
import { Transport } from './transport.js';

function resourceOf(service: string, configured: Values): Values {
  return {
    // Without it the workers of a cluster would overwrite one another's metrics.
    'service.instance.id': randomUUID(),
    'host.name': hostname(),
    'process.pid': process.pid,
    'process.runtime.name': 'nodejs',
    'process.runtime.version': process.versions.node,
    ...configured,
    'service.name': service,
    'telemetry.sdk.name': 'overtime-apm',
    'telemetry.sdk.language': 'nodejs',
    'telemetry.sdk.version': VERSION,
  };
}

/** Spans, logs and metrics as OTLP/HTTP protobuf. */
export function otlpExporter(settings: OtlpSettings, service: string): BuiltInExporter {
  const backlog = new Backlog(settings.maxQueueBytes);
  const envelope = envelopeFor(resourceOf(service, settings.resource));
  const [traces, logs, metrics] = SIGNALS.map((signal) => {
    const target = settings.targets[signal];
    return target && new SignalQueue(new Transport(target), envelope, backlog);
  });
  const queues = [traces, logs, metrics].filter((queue) => queue !== undefined);
  const totals = new MetricTotals();

  const close = (when: string): void => {
    if (backlog.pending > 0)
      notice(`${backlog.pending} items had not reached the OTLP receiver ${when}.`);
    for (const queue of queues) queue.close();
  };

  return {
    name: 'otlp',
    level: settings.level,
    ...(logs && { log: (record: LogRecord) => logs.add(writeLog, record) }),
    flush: (signal) => Promise.all(queues.map((queue) => queue.flush(signal))),
    shutdown: () => close('at shutdown, and are dropped'),
    counts: () => backlog,
    [ABILITIES]: {
      selfContained: true,
      exiting: () => close('at exit, and are dropped. Before process.exit(), await shutdown()'),
      ...(traces && { encodeSpan: (activity: Activity) => traces.add(writeSpan, activity) }),
      ...(metrics && {
        metrics(series: readonly Series[], time: number) {
          totals.add(series, time);
          metrics.add((writer) => totals.write(writer), undefined);
        },
      }),
    },
  };
}
