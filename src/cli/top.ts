import { formatCount, formatDuration, plural } from '../logs/figures.js';
import { Overview, type SeriesRow } from '../logs/model/overview.js';
import { statementBeyond } from '../logs/model/query-text.js';
import { byKind } from '../logs/model/series-kinds.js';
import { InputError } from '../logs/reading/log-names.js';
import { Logs } from '../logs/reading/logs.js';
import { HOW_TO_GET_STATS, countRecords } from '../logs/tally.js';
import { visible } from '../logs/visible-text.js';
import {
  FILES_HELP,
  exitCode,
  filesOrStandardInput,
  logCommand,
  printJson,
  remark,
  remarkOnReading,
  wholeNumber,
} from './log-command.js';
import { type Colour, paint } from './paint.js';
import { withProgressBar } from './progress-bar.js';

const DEFAULT_LIMIT = 20;

const help = `Usage: overtime top [files…] [options]

Ranks routes, calls and database queries, from the logs' stats records.

  --sort <by>   total (the default), count, p50, p95, p99, errors or overtime
  --limit <n>   Rows in each table; 0 for all. The default is ${DEFAULT_LIMIT}, or all with --json
  --json        Print the rows as JSON

${FILES_HELP}

Exit code: 0 done, 1 nothing to rank, 2 bad usage, 3 a file could not be read to its end.
`;

interface Column {
  readonly field: 'totalMs' | 'count' | 'p50Ms' | 'p95Ms' | 'p99Ms' | 'errors' | 'overtime';
  readonly format: (value: number) => string;
  readonly alarm?: Colour;
}

const COLUMNS = new Map<string, Column>([
  ['total', { field: 'totalMs', format: formatDuration }],
  ['count', { field: 'count', format: formatCount }],
  ['p50', { field: 'p50Ms', format: formatDuration }],
  ['p95', { field: 'p95Ms', format: formatDuration }],
  ['p99', { field: 'p99Ms', format: formatDuration }],
  ['errors', { field: 'errors', format: formatCount, alarm: 'red' }],
  ['overtime', { field: 'overtime', format: formatCount, alarm: 'yellow' }],
]);

export const run = logCommand(
  {
    name: 'top',
    help,
    options: { sort: { type: 'string' }, limit: { type: 'string' }, json: { type: 'boolean' } },
  },
  async ({ values: { sort = 'total', limit, json }, positionals }) => {
    const { field } = COLUMNS.get(sort.toLowerCase()) ?? {};
    if (!field) {
      throw new InputError(`--sort takes ${[...COLUMNS.keys()].join(', ')}; not "${sort}".`);
    }
    const most = wholeNumber('--limit', limit ?? String(json ? 0 : DEFAULT_LIMIT)) || Infinity;

    const overview = new Overview();
    const logs = await Logs.open(filesOrStandardInput(positionals), overview, {
      searchable: false,
    });
    await withProgressBar('Reading', logs, logs.read());

    const { rows, from, to, servicesWithoutStats, servicesBehind } = overview.report();
    rows.sort((a, b) => b[field] - a[field]);
    const { routes, calls, queries } = byKind(rows);
    const period = { from: isoTime(from), to: isoTime(to) };
    const tally = logs.tally();
    if (json) {
      printJson({
        ...period,
        routes: routes.slice(0, most),
        calls: calls.slice(0, most),
        queries: queries.slice(0, most),
        logs: tally,
      });
    } else if (rows.length > 0) {
      const tables = [
        table('route', routes, most),
        table('call', calls, most),
        table('query', queries, most),
      ].filter(Boolean);
      const heading = paint(`${period.from} to ${period.to}`, 'dim');
      process.stdout.write(`${[heading, ...tables].join('\n\n')}\n`);
    }

    if (rows.length === 0) {
      const records = countRecords(tally);
      remark(`No routes or calls in ${plural(records, 'record')}.`);
    }
    if (servicesWithoutStats.length > 0) {
      remark(
        `* No stats records from ${servicesWithoutStats.join(', ')}: these rows count only what was logged, a biased sample.`,
      );
      remark(`  ${HOW_TO_GET_STATS}`);
    }
    if (servicesBehind.length > 0) {
      remark(`Calls since the last stats record of ${servicesBehind.join(', ')} are not counted.`);
    }
    remarkOnReading(tally);
    return exitCode(tally, rows.length > 0);
  },
);

function isoTime(time: number | undefined): string | undefined {
  return time === undefined ? undefined : new Date(time).toISOString();
}

/** The name comes last, so that a long one is neither cut nor in the way. */
function table(noun: string, all: readonly SeriesRow[], most: number): string {
  const rows = all.slice(0, most);
  if (rows.length === 0) return '';
  const columns = [...COLUMNS].map(([title, { field, format, alarm }]) => {
    const width = Math.max(7, title.length, ...rows.map((row) => format(row[field]).length));
    const cell = (row: SeriesRow): string =>
      paint(format(row[field]).padStart(width), alarm && (row[field] > 0 ? alarm : 'dim'));
    return { title: title.padStart(width), cell };
  });
  const serviceWidth = Math.max(7, ...rows.map((row) => visible(row.service).length));

  const titles = [...columns.map(({ title }) => title), 'service'.padEnd(serviceWidth), noun];
  const lines = rows.map((row) =>
    [
      ...columns.map(({ cell }) => cell(row)),
      visible(row.service).padEnd(serviceWidth),
      paint(row.basis === 'logged' ? `${row.name} *` : row.name),
      paint(statementBeyond(row.name, row.statement) ?? '', 'dim'),
    ]
      .filter(Boolean)
      .join('  '),
  );
  if (all.length > most) {
    lines.push(paint(`and ${formatCount(all.length - most)} more; --limit 0 shows all`, 'dim'));
  }
  return [paint(titles.join('  '), 'bold'), ...lines].join('\n');
}
