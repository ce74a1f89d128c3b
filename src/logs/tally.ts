import { formatCount, plural } from './figures.js';

/** Why a line gave no record, in the words that users see. */
const SKIP_REASONS = {
  foreign: 'from other programs',
  text: 'in the text format',
  damaged: 'cut or damaged',
  overlong: 'over 1 MiB',
  newer: 'from a newer version of overtime-apm',
  stripped: "with a record's message but not all of its fields",
  withheld: 'left empty by journalctl, which needs --all',
  deep: 'nested too deeply',
  heading: 'with the names of columns',
  copy: 'already read in another log or form',
} as const;

/** Up to this many records, every copy is recognised. */
export const MAX_REMEMBERED = 1_500_000;

export type SkipReason = keyof typeof SKIP_REASONS;
export type Skipped = Record<SkipReason, number>;

/** What was read of one log: a file with its rotated files, or a pipe. */
export interface LogTally {
  readonly name: string;
  readonly files: number;
  readonly bytes: number;
  readonly records: number;
  readonly skipped: Skipped;
  /** Why a file could not be read to its end. */
  readonly problems: readonly string[];
}

export const HOW_TO_GET_JSON =
  'Add { "type": "file", "path": "logs/app.jsonl" } to "exporters" in postsharp.config.json, or set "format": "json" on the console exporter.';

export const HOW_TO_GET_STATS =
  'Stats records are written once a minute and at exit, so wait for the next minute or stop the application. If none come, add "stats": true to the console or file entry of "exporters" in postsharp.config.json.';

const REASONS = Object.keys(SKIP_REASONS) as SkipReason[];

export function sumSkipped(counts: readonly Partial<Skipped>[]): Skipped {
  const total = (reason: SkipReason): number =>
    counts.reduce((sum, count) => sum + (count[reason] ?? 0), 0);
  return Object.fromEntries(REASONS.map((reason) => [reason, total(reason)])) as Skipped;
}

/** Such as "3 lines skipped: 2 from other programs, 1 cut or damaged". Undefined for none. */
export function describeSkipped(logs: readonly LogTally[]): string | undefined {
  const skipped = sumSkipped(logs.map((log) => log.skipped));
  const reasons = REASONS.filter((reason) => skipped[reason] > 0);
  if (reasons.length === 0) return undefined;
  const total = reasons.reduce((sum, reason) => sum + skipped[reason], 0);
  const parts = reasons.map((reason) =>
    reasons.length === 1
      ? SKIP_REASONS[reason]
      : `${formatCount(skipped[reason])} ${SKIP_REASONS[reason]}`,
  );
  const doubt =
    skipped.copy > 0 && countRecords(logs) > MAX_REMEMBERED
      ? '. Among so many records, further copies may count twice, so name only one of the logs'
      : '';
  return `${plural(total, 'line')} skipped: ${parts.join(', ')}${doubt}`;
}

export function countRecords(logs: readonly LogTally[]): number {
  return logs.reduce((sum, log) => sum + log.records, 0);
}

/** The logs that have text records and no JSON ones. */
export function textLogs(logs: readonly LogTally[]): string[] {
  return logs
    .filter(({ records, skipped }) => records + skipped.copy === 0 && skipped.text > 0)
    .map((log) => log.name);
}
