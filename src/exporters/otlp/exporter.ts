import type { Activity } from '../../activity/activity.js';
import { notice } from '../../activity/notice.js';
import type { LogRecord } from '../../activity/record.js';
import type { Trace } from '../../activity/trace.js';
import { SIGNALS, type OtlpSettings } from '../../profiles/otlp-environment.js';
import { ABILITIES, type BuiltInExporter } from '../../recording/abilities.js';
import type { Series } from '../../recording/series.js';
import { Backlog } from './backlog.js';
import { envelopeFor } from './envelope.js';
import { logWriter } from './logs.js';
import { writeMetric } from './metric-points.js';
import { MetricTotals } from './metrics.js';
import { resourceOf } from './resource.js';
import { SignalQueue } from './signal-queue.js';
import { spanWriter } from './spans.js';

/** Spans, logs and metrics as OTLP/HTTP protobuf. */
export function otlpExporter(settings: OtlpSettings, service: string): BuiltInExporter {
  const backlog = new Backlog(settings.maxQueueBytes);
  const resource = resourceOf(service, settings.resource);
  const envelope = envelopeFor(resource);
  const [traces, logs, metrics] = SIGNALS.map((signal) => {
    const target = settings.targets[signal];
    return target && new SignalQueue(signal, target, envelope, backlog);
  });
  const queues = [traces, logs, metrics].filter((queue) => queue !== undefined);
  const writeSpan = spanWriter(settings.limits.span);
  const writeLog = logWriter(settings.limits.log, resource);
  const totals = new MetricTotals(settings.temporality);

  const close = (when: string): void => {
    if (backlog.pending > 0)
      notice(`${backlog.pending} items had not reached the OTLP receiver ${when}.`);
    for (const queue of queues) queue.close();
  };

  return {
    name: 'otlp',
    level: settings.level,
    ...(logs && { log: (record: LogRecord, trace?: Trace) => logs.add(writeLog, record, trace) }),
    flush: (signal) => Promise.all(queues.map((queue) => queue.flush(signal))),
    shutdown: () => close('at shutdown, and are dropped'),
    counts: () => backlog,
    [ABILITIES]: {
      selfContained: true,
      exiting: () => close('at exit, and are dropped. Before process.exit(), await shutdown()'),
      ...(traces && { encodeSpan: (activity: Activity) => traces.add(writeSpan, activity) }),
      ...(metrics && {
        metrics(series: readonly Series[], time: number, intervalMs: number) {
          const collected = totals.collect(series, time, intervalMs);
          // Totals that have not changed would only queue up behind themselves, also in a last flush.
          if (series.length === 0 && metrics.pending > 0) return;
          for (const metric of collected) metrics.add(writeMetric, metric);
        },
      }),
    },
  };
}
