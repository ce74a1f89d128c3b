import type { Breakdown, DatabaseInfo, ErrorInfo } from '../activity/record.js';
import { formatCount, formatDuration, plural } from '../logs/figures.js';
import {
  type Awaiting,
  awaitingIn,
  foldCount,
  foldName,
  foldSummary,
  foldTroubles,
} from '../logs/model/folds.js';
import { describeRepeated, describeServer, statementBeyond } from '../logs/model/query-text.js';
import { describeRunOn, describeUsual, whyNoCalls } from '../logs/model/request-summary.js';
import { impliedWaits } from '../logs/model/returned-promises.js';
import { describeBlocker, selfShares } from '../logs/model/time-shares.js';
import {
  type Row,
  busyMs,
  describePart,
  flatten,
  isWarning,
  ownObstacle,
  passesErrorOn,
  pathOf,
  rowsBeneath,
  toRows,
} from '../logs/model/trace-rows.js';
import type { Fold, Span, Trace } from '../logs/model/trace.js';
import { visible, visibleLines } from '../logs/visible-text.js';
import { type Colour, paint } from './paint.js';

const SERVICE_COLOURS: readonly Colour[] = ['blue', 'cyan', 'magenta', 'green'];
const [RUNNING, AWAITING, FOLDED, MESSAGE] = ['█', '░', '▒', '·'];
const MAX_INDENT = 40;
const MAX_STACK_LINES = 6;
const MAX_SERVICE_WIDTH = 20;

interface Line {
  readonly service: string;
  readonly duration: string;
  readonly bar: string;
  readonly colour: Colour | undefined;
  /** Painted already. */
  readonly text: string;
  readonly details: readonly string[];
}

/** The tree comes last in each line, so that no name has to be cut for the bars to line up. */
export function traceText(trace: Trace, { width, all }: { width: number; all: boolean }): string {
  const implied = new Map(trace.spans.map((span, at) => [span, impliedWaits(trace.spans, at)]));
  const cells = Math.min(Math.max(Math.floor(width / 4), 12), 48);
  const scale = new Scale(trace.durationMs, cells, implied);
  const serviceWidth = Math.min(
    Math.max(...trace.services.map((service) => visible(service).length)),
    MAX_SERVICE_WIDTH,
  );
  const margin = ' '.repeat(serviceWidth + scale.cells + 14);
  const ids = [
    trace.requestId && `request ${trace.requestId}`,
    trace.traceId && `trace ${trace.traceId}`,
  ];
  const lines = [heading(trace), paint([trace.time, ...ids].filter(Boolean).join('  '), 'dim'), ''];

  const guides: string[] = [];
  const shown = flatten(toRows(trace, { foldRuns: !all }), (row) => row.type !== 'run');
  for (const { row, depth, isLast } of shown) {
    guides.length = Math.min(guides.length, Math.max(depth - 1, 0));
    const indent = guides.slice(-MAX_INDENT).join('');
    const branch = depth === 0 ? '' : indent + (isLast ? '└ ' : '├ ');
    if (depth > 0) guides.push(isLast ? '  ' : '│ ');
    const below = guides.slice(-MAX_INDENT).join('') + (row.children.length > 0 ? '│ ' : '  ');

    const line = describe(row, scale);
    const obstacle = ownObstacle(row);
    const details = obstacle ? [...line.details, paint(obstacle.text, 'yellow')] : line.details;
    const colour = SERVICE_COLOURS[trace.services.indexOf(line.service) % SERVICE_COLOURS.length];
    const service = visible(line.service).slice(0, serviceWidth).padEnd(serviceWidth);
    lines.push(
      `${paint(service, colour)} ${line.duration.padStart(9)}  ${paint(line.bar, line.colour ?? colour)}  ${paint(branch, 'dim')}${line.text}`,
      ...details.map((detail) => margin + paint(below, 'dim') + detail),
    );
  }

  const legend = [
    trace.spans.some((span) => span.waits.length > 0 || implied.get(span)!.length > 0) &&
      `${RUNNING} in the call  ${AWAITING} awaiting`,
    shown.some(({ row }) => row.type === 'fold') && `${FOLDED} from the first repeat to the last`,
    shown.some(({ row }) => row.type === 'run') && '--all unfolds repeated calls',
    whyNoCalls(trace),
  ].filter(Boolean);
  if (legend.length > 0) lines.push('', paint(legend.join('  '), 'dim'));
  return `${lines.join('\n')}\n`;
}

function heading(trace: Trace): string {
  const { label, outcome, durationMs } = trace.spans[0]!;
  const title = paint(
    `${label}  ${outcome === 'open' ? '≥' : ''}${formatDuration(durationMs)}`,
    'bold',
  );
  const runOn = describeRunOn(trace);
  return runOn ? `${title}  ${paint(`(${runOn})`, 'dim')}` : title;
}

function describe(row: Row, scale: Scale): Line {
  if (row.type === 'run') {
    const { service, name } = row.spans[0]!;
    const text = `${paint(name)} ${paint(`×${formatCount(row.spans.length)}`, 'bold')}`;
    const duration = formatDuration(busyMs(row.spans));
    const details = statementLines(row.spans[0]!);
    return { service, duration, bar: scale.bar(row.spans), colour: undefined, text, details };
  }
  const { span } = row;
  if (row.type === 'fold') {
    const { fold } = row;
    const text = [
      `${paint(foldName(fold))} ${paint(foldCount(fold), 'bold')}`,
      paint(foldSummary(fold), 'dim'),
      ...foldTroubles(fold).map((trouble) => paint(trouble, 'yellow')),
    ].join('  ');
    const duration = fold.kind === 'yield' ? '' : formatDuration(fold.totalMs);
    const bar = scale.stretch(fold);
    return { service: span.service, duration, bar, colour: undefined, text, details: [] };
  }
  if (row.type === 'note') {
    const { note } = row;
    const colour = !isWarning(note) ? 'dim' : note.level === 'warn' ? 'yellow' : 'red';
    const text = `${paint(note.level.toUpperCase(), colour)} ${paint(note.message)}`;
    const details = note.error ? errorLines(note.error) : [];
    return {
      service: span.service,
      duration: '',
      bar: scale.dot(note.atMs),
      colour,
      text,
      details,
    };
  }
  const isFailure = span.outcome === 'failure';
  const isWell = span.outcome === 'success' && !span.overtime;
  return {
    service: span.service,
    duration: (span.outcome === 'open' ? '≥' : '') + formatDuration(span.durationMs),
    bar: scale.bar([span]),
    colour: isFailure ? 'red' : isWell ? undefined : 'yellow',
    text: [paint(span.label, span.activity === 'request' ? 'bold' : undefined), ...tags(span)].join(
      '  ',
    ),
    details: [
      ...statementLines(span),
      ...(span.error && !passesErrorOn(row) ? errorLines(span.error) : []),
      ...(span.breakdown && !isExplainedBelow(span, rowsBeneath(row))
        ? breakdownLines(span.breakdown)
        : []),
    ],
  };
}

/** Whether nearly all of its time went to one overtime child, so that the tree says it all. */
function isExplainedBelow(span: Span, children: readonly Row[]): boolean {
  return children.some(
    (child) =>
      child.type === 'span' && child.span.overtime && child.span.durationMs > 0.9 * span.durationMs,
  );
}

function tags(span: Span): string[] {
  const { http, db, outcome, thresholdMs, clockShiftMs } = span;
  const waiting = span.waits.findLast((wait) => wait.state === 'waiting');
  const threshold = thresholdMs === undefined ? '' : ` > ${formatDuration(thresholdMs)}`;
  return [
    paint([pathOf(span), http?.status && `→ ${http.status}`].filter(Boolean).join(' '), 'dim'),
    db && paint(describeQuery(db), 'dim'),
    outcome === 'failure' && paint(db?.code ? `failed with ${db.code}` : 'failed', 'red'),
    outcome === 'open' && paint(waiting ? `awaiting ${waiting.method}` : 'not ended', 'yellow'),
    !['success', 'failure', 'open'].includes(outcome) && paint(outcome, 'yellow'),
    span.overtime && paint(`overtime${threshold}`, 'yellow'),
    span.usual && paint(`usually ${describeUsual(span.usual)}`, 'dim'),
    span.parentMissing && paint('(parent not logged)', 'dim'),
    clockShiftMs && paint(`(clock off by ${formatDuration(Math.abs(clockShiftMs))})`, 'dim'),
  ].filter((tag): tag is string => Boolean(tag));
}

function describeQuery(db: DatabaseInfo): string {
  const { batchSize, rows } = db;
  const commands = batchSize === undefined ? '' : `, ${plural(batchSize, 'command')}`;
  return describeServer(db) + commands + (rows === undefined ? '' : ` → ${plural(rows, 'row')}`);
}

function statementLines({ name, db }: Span): string[] {
  const statement = statementBeyond(name, db?.statement);
  return statement ? [paint(statement, 'dim')] : [];
}

function errorLines({ type, message, stack }: ErrorInfo): string[] {
  const frames = visibleLines(stack ?? '').filter((line) =>
    /^\s+at |^(?:Caused by|Includes): /.test(line),
  );
  return [
    paint(`${type}: ${message}`, 'red'),
    ...frames.slice(0, MAX_STACK_LINES).map((frame) => paint(frame.replace(/^\s+/, '  '), 'dim')),
  ];
}

function breakdownLines(breakdown: Breakdown): string[] {
  const { parts, repeated, blockedMs, blockedBy } = breakdown;
  const culprit = blockedBy ? ` by ${describeBlocker(blockedBy)}` : '';
  const shares = [
    ...parts.map((part) => `${formatDuration(part.ms)} in ${describePart(part)}`),
    ...selfShares(breakdown).map(({ name, ms }) => `${formatDuration(ms)} ${name}`),
    ...(blockedMs > 0
      ? [`${formatDuration(blockedMs)} with the event loop blocked${culprit}`]
      : []),
  ];
  const lines = shares.map((share, index) =>
    paint(`${index === 0 ? 'time:' : '     '} ${share}`, 'dim'),
  );
  if (!repeated) return lines;
  return [
    ...lines,
    paint(`repeated: ${describeRepeated(repeated)}, ${formatDuration(repeated.ms)}`, 'yellow'),
  ];
}

/** Draws times as a row of characters. */
class Scale {
  constructor(
    readonly totalMs: number,
    readonly cells: number,
    readonly implied: ReadonlyMap<Span, readonly Awaiting[]>,
  ) {}

  bar(spans: readonly Span[]): string {
    const cells = Array.from({ length: this.cells }, () => ' ');
    for (const span of spans) {
      const { startMs, durationMs } = span;
      const first = this.#cell(startMs);
      cells.fill(RUNNING, first, Math.max(this.#edge(startMs + durationMs), first + 1));
      for (const wait of [...awaitingIn(span), ...(this.implied.get(span) ?? [])]) {
        const from = Math.max(this.#edge(wait.startMs), first);
        cells.fill(AWAITING, from, this.#edge(wait.startMs + wait.durationMs));
      }
    }
    return cells.join('');
  }

  stretch({ startMs, durationMs }: Fold): string {
    const first = this.#cell(startMs);
    const width = Math.max(Math.min(this.#edge(startMs + durationMs), this.cells) - first, 1);
    return (' '.repeat(first) + FOLDED.repeat(width)).padEnd(this.cells);
  }

  dot(atMs: number): string {
    return MESSAGE.padStart(this.#cell(atMs) + 1).padEnd(this.cells);
  }

  #edge(ms: number): number {
    return Math.max(Math.round((ms / (this.totalMs || 1)) * this.cells), 0);
  }

  #cell(ms: number): number {
    return Math.min(this.#edge(ms), this.cells - 1);
  }
}
