import { traceDatabases } from '../clients/db/databases.js';
import { traceOutgoing } from '../clients/http/outgoing.js';
import { section } from '../profiles/compile.js';
import type { Config } from '../profiles/schema.js';
import { nameBlockingCode } from '../recording/blocked/switch.js';
import { publishStatisticsEvery } from '../recording/intervals.js';
import { flushOnSignals } from './process-hooks.js';

/** Starts or stops what runs in the background, as the config says. */
export function useConfig(config: Config): void {
  const statistics = section(config.statistics, true);
  publishStatisticsEvery(statistics && (statistics.interval ?? 60_000));
  traceOutgoing(config.outgoing !== false);
  if (config.databases !== false) traceDatabases();
  flushOnSignals(config.flushOnSignals === true);
  nameBlockingCode(config.watchdog === true);
}

/** Stops what `useConfig` started. */
export function stopServices(): void {
  publishStatisticsEvery(undefined);
  traceOutgoing(false);
  flushOnSignals(false);
  nameBlockingCode(false);
}
