import { clearInterval, every } from '../activity/timers.js';
import { useSecretNames } from '../format/secrets.js';
import { useFormatters } from '../format/shapes.js';
import { DEFAULT_LIMITS, useValueLimits } from '../format/value.js';
import { traceOutgoing } from '../middleware/outgoing/outgoing.js';
import { section } from '../profiles/compile.js';
import type { FormatterEntry } from '../profiles/options.js';
import type { Config } from '../profiles/schema.js';
import { publishStatistics } from '../recording/statistics.js';
import { flushOnSignals } from './process-hooks.js';

let statisticsTimer: NodeJS.Timeout | undefined;
let statisticsMs: number | undefined;

function publishStatisticsEvery(ms: number | undefined): void {
  if (ms === statisticsMs) return;
  statisticsMs = ms;
  clearInterval(statisticsTimer);
  statisticsTimer = ms === undefined ? undefined : every(ms, publishStatistics);
}

/** Hands each part of the package its share of the config. */
export function useConfig(config: Config, formatters: readonly FormatterEntry[]): void {
  useSecretNames(config.redact ?? []);
  useValueLimits({ ...DEFAULT_LIMITS, ...config.values });
  useFormatters(formatters);
  const statistics = section(config.statistics, true);
  publishStatisticsEvery(statistics && (statistics.interval ?? 60_000));
  traceOutgoing(section(config.outgoing, true));
  flushOnSignals(config.flushOnSignals === true);
}

/** Stops what `useConfig` started. */
export function stopServices(): void {
  publishStatisticsEvery(undefined);
  traceOutgoing(undefined);
  flushOnSignals(false);
}
