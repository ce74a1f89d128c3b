import type { LogRecord } from '../activity/record.js';
import { formatCount, formatDuration, plural } from '../logs/figures.js';
import { Overview, type OverviewReport, type SeriesRow } from '../logs/model/overview.js';
import { statementBeyond } from '../logs/model/query-text.js';
import { nameInLabel, routeLabel } from '../logs/model/route-label.js';
import { ESTIMATE, byKind, isCall, namesakes } from '../logs/model/series-kinds.js';
import { type Slowdown, slowdownsTitle } from '../logs/model/slowdowns.js';
import type { Chart } from '../logs/model/timeline.js';
import { isoTime } from '../logs/period.js';
import { InputError } from '../logs/reading/log-names.js';
import { HOW_TO_GET_STATS, countRecords } from '../logs/tally.js';
import {
  DEFAULT_LIMIT,
  FILES_HELP,
  exitCode,
  limitOf,
  logCommand,
  printJson,
  readInto,
  remark,
  remarkOnReading,
} from './log-command.js';
import { type Colour, paint } from './paint.js';
import { PERIOD_OPTIONS, TIME_HELP, inPeriod, periodOf, withIsoTimes } from './period-options.js';
import { type TextColumn, andMore, textTable } from './text-table.js';

const help = `Usage: overtime top [files…] [options]

Ranks routes, calls and database queries, from the logs' stats records.

  --sort <by>          total (the default), count, p50, p95, p99, errors or overtime
  --limit <n>          Rows in each table; 0 for all. The default is ${DEFAULT_LIMIT}, or all with --json
  --over-time <name>   Latency over time instead: of a route, call or query, or of "all" requests
  --since <time>       Only from this time
  --until <time>       Only before this time
  --json               Print the rows as JSON

${TIME_HELP}

${FILES_HELP}

Exit code: 0 done, 1 nothing to rank, 2 bad usage, 3 a file could not be read to its end.
`;

type Field = 'totalMs' | 'count' | 'p50Ms' | 'p95Ms' | 'p99Ms' | 'errors' | 'overtime';
type Figured = Partial<Record<Field, number | undefined> & Pick<SeriesRow, 'estimated'>>;

const FIELDS = new Map<string, Field>([
  ['total', 'totalMs'],
  ['count', 'count'],
  ['p50', 'p50Ms'],
  ['p95', 'p95Ms'],
  ['p99', 'p99Ms'],
  ['errors', 'errors'],
  ['overtime', 'overtime'],
]);
const ALARMS: Partial<Record<Field, Colour>> = { errors: 'red', overtime: 'yellow' };

const FIGURES = [...FIELDS].map(([title, field]): TextColumn<Figured> => {
  const alarm = ALARMS[field];
  const text = ({ [field]: value, estimated }: Figured): string => {
    if (value === undefined) return '–';
    return field.endsWith('Ms')
      ? (estimated ? '~' : '') + formatDuration(value)
      : formatCount(value);
  };
  return { title, text, isNumber: true, colour: alarm && ((row) => (row[field] ? alarm : 'dim')) };
});

export const run = logCommand(
  {
    name: 'top',
    help,
    options: {
      sort: { type: 'string' },
      limit: { type: 'string' },
      'over-time': { type: 'string' },
      ...PERIOD_OPTIONS,
      json: { type: 'boolean' },
    },
  },
  async ({ values, positionals }) => {
    const { sort = 'total', 'over-time': charted, json } = values;
    const field = FIELDS.get(sort.toLowerCase());
    if (!field) {
      throw new InputError(`--sort takes ${[...FIELDS.keys()].join(', ')}; not "${sort}".`);
    }
    const most = limitOf(values);
    const period = periodOf(values);
    const focus = charted && charted !== 'all' ? { name: nameInLabel(charted) } : undefined;
    const overview = new Overview({ period, focus, isUncharted: !charted });
    // A route and its inline handler have one name, and then the route is meant.
    const ofRoute = focus && new Overview({ period, focus: { ...focus, activity: 'request' } });
    const accept = (record: LogRecord): void => {
      overview.accept(record);
      ofRoute?.accept(record);
    };
    const tally = await readInto({ accept }, positionals);

    const routeReport = ofRoute?.report();
    const report = routeReport?.chart ? routeReport : overview.report();
    const { rows, chart, from, to, slowdowns } = report;
    rows.sort((a, b) => b[field] - a[field]);
    const { routes, calls, queries, waits } = byKind(rows);
    const isFair = ({ activity, service, name }: SeriesRow): boolean =>
      activity === 'request' &&
      report.fairRoutes.some((route) => route.service === service && route.name === name);
    const isBiased = (row: SeriesRow): boolean => row.basis === 'logged' && !isFair(row);
    const overTime = chart && barsOf(chart);
    const isFound = charted ? chart !== undefined : rows.length > 0;
    if (json) {
      const tables = {
        routes: routes.slice(0, most),
        calls: rows.filter(isCall).slice(0, most),
        queries: queries.slice(0, most),
        slowdowns: slowdowns.slice(0, most),
      };
      const result = charted ? { stepMs: chart?.stepMs, overTime: overTime ?? [] } : tables;
      printJson({ from, to, ...result, logs: tally }, withIsoTimes);
    } else if (overTime) {
      const start = { title: 'from', text: ({ time }: { time: number }) => isoTime(time) };
      process.stdout.write(`${textTable(overTime, [start, ...FIGURES.slice(1)])}\n`);
    } else if (isFound) {
      const tables = [
        table('route', routes, most, isBiased),
        table('call', calls, most, isBiased),
        table('query', queries, most, isBiased),
        table('wait for a pool', waits, most, isBiased),
        slowdownLines(slowdowns, most),
      ].filter(Boolean);
      const heading = paint(`${isoTime(from!)} to ${isoTime(to!)}`, 'dim');
      process.stdout.write(`${[heading, ...tables].join('\n\n')}\n`);
    }

    if (!isFound) {
      const what = focus ? `route, call or query named "${focus.name}"` : 'routes or calls';
      remark(`No ${what} in ${plural(countRecords(tally), 'record')}${inPeriod(period)}.`);
    }
    const isShownEstimate = (row: SeriesRow, at: number): boolean =>
      row.estimated === true && (charted ? row.name === charted : at < most);
    if (!json && calls.some(isShownEstimate)) remark(`~ ${ESTIMATE}`);
    remarkOnBasis(report, rows.some(isBiased));
    remarkOnReading(tally);
    return exitCode(tally, isFound);
  },
);

function remarkOnBasis(
  { servicesWithoutStats, servicesBehind }: OverviewReport,
  hasBiased: boolean,
): void {
  if (servicesWithoutStats.length > 0) {
    const lack = `No stats records from ${servicesWithoutStats.join(', ')}`;
    remark(
      hasBiased
        ? `* ${lack}: these rows count only what was logged, a biased sample.`
        : `${lack}: routes are counted from their lines, and calls and queries are missing.`,
    );
    remark(`  ${HOW_TO_GET_STATS}`);
  }
  if (servicesBehind.length > 0) {
    remark(`Calls since the last stats record of ${servicesBehind.join(', ')} are not counted.`);
  }
}

function barsOf(chart: Chart): (Figured & { time: number })[] {
  return chart.requests.map((count, bar) => ({
    time: chart.start + bar * chart.stepMs,
    count,
    errors: chart.errors[bar],
    overtime: chart.overtime[bar],
    p50Ms: chart.p50Ms[bar] ?? undefined,
    p95Ms: chart.p95Ms[bar] ?? undefined,
    p99Ms: chart.p99Ms[bar] ?? undefined,
  }));
}

function slowdownLines(all: readonly Slowdown[], most: number): string {
  if (all.length === 0) return '';
  const lines = all.slice(0, most).map(({ time, service, name, location, statement, text }) => {
    const where = paint(statementBeyond(name, statement) ?? location ?? '', 'dim');
    const parts = [paint(isoTime(time), 'dim'), paint(service), paint(name), paint(text), where];
    return parts.join('  ').trimEnd();
  });
  return [paint(slowdownsTitle(all), 'yellow'), ...lines].join('\n') + andMore(all.length - most);
}

function table(
  title: string,
  all: readonly SeriesRow[],
  most: number,
  isBiased: (row: SeriesRow) => boolean,
): string {
  if (all.length === 0) return '';
  const alike = namesakes(all);
  const painted = (row: SeriesRow): string[] => [
    paint(
      (row.activity === 'request' ? routeLabel(row.name) : row.name) + (isBiased(row) ? ' *' : ''),
    ),
    paint(statementBeyond(row.name, row.statement) ?? '', 'dim'),
    paint((alike.has(row) && row.location) || '', 'dim'),
  ];
  const service = { title: 'service', text: (row: SeriesRow) => row.service };
  const lines = textTable(all.slice(0, most), [...FIGURES, service], { title, painted });
  return lines + andMore(all.length - most);
}
