import { formatCount } from '../figures.js';
import type { BreakdownPart, Obstacle } from '../../activity/record.js';
import type { Fold, Note, Span, Trace } from './trace.js';

/** This many calls in a row to one function or statement, none of them remarkable, become one row. */
const MIN_RUN = 6;

interface Placed {
  /** Stays the same as the trace grows. */
  readonly key: string;
  readonly children: Row[];
}

/** One line of a waterfall, in the terminal or on the page. */
export type Row = Placed &
  (
    | { readonly type: 'span'; readonly span: Span }
    | { readonly type: 'run'; readonly spans: Span[] }
    | { readonly type: 'fold'; readonly fold: Fold; readonly span: Span }
    | { readonly type: 'note'; readonly note: Note; readonly span: Span }
  );

export interface ShownRow {
  readonly row: Row;
  readonly depth: number;
  readonly parent: Row | undefined;
  readonly isLast: boolean;
}

/** The trace as a tree, with messages among the calls in order of time. */
export function toRows(trace: Trace, { foldRuns }: { foldRuns: boolean }): Row[] {
  const tops: Row[] = [];
  const path: Row[] = [];
  const rows = trace.spans.map((span, index) => {
    const key = span.spanId ?? `unlogged-${index}`;
    const notes = span.notes.map((note, at): Row => ({
      type: 'note',
      key: `${key}-${at}`,
      note,
      span,
      children: [],
    }));
    const row = { type: 'span' as const, key, span, children: notes };
    (path[span.depth - 1]?.children ?? tops).push(row);
    path[span.depth] = row;
    return row;
  });

  const remarkable = new Set<Row>();
  for (const row of rows.toReversed()) {
    const isAlarming = (child: Row): boolean =>
      child.type === 'note' ? isWarning(child.note) : remarkable.has(child);
    const { outcome, overtime } = row.span;
    if (outcome !== 'success' || overtime || row.children.some(isAlarming)) remarkable.add(row);
    if (row.span.folds?.some(({ failed, warnings }) => failed || warnings)) remarkable.add(row);
    const byStart = (a: Row, b: Row): number => startOf(a) - startOf(b);
    const sorted = underFolds(row, row.children.toSorted(byStart)).sort(byStart);
    row.children.length = 0;
    for (const child of foldRuns ? fold(sorted, remarkable) : sorted) row.children.push(child);
  }
  return tops;
}

/** The rows from top to bottom, without the children of those that are not open. */
export function flatten(tops: readonly Row[], isOpen: (row: Row) => boolean): ShownRow[] {
  const shown: ShownRow[] = [];
  const stack: ShownRow[] = [];
  const push = (rows: readonly Row[], depth: number, parent?: Row): void => {
    rows.toReversed().forEach((row, at) => stack.push({ row, depth, parent, isLast: at === 0 }));
  };
  push(tops, 0);
  for (let next = stack.pop(); next; next = stack.pop()) {
    shown.push(next);
    if (isOpen(next.row)) push(next.row.children, next.depth + 1, next.row);
  }
  return shown;
}

export function isWarning(note: Note): boolean {
  return note.level === 'warn' || note.level === 'error' || note.level === 'fatal';
}

/** The time in which at least one of the spans ran, so that parallel ones count once. */
export function busyMs(spansByStart: readonly Span[]): number {
  let [total, end] = [0, -Infinity];
  for (const { startMs, durationMs } of spansByStart) {
    total += Math.max(startMs + durationMs - Math.max(startMs, end), 0);
    end = Math.max(end, startMs + durationMs);
  }
  return total;
}

/** Such as `await db.query` or `Orders.list › Repo.find ×200`. */
export function describePart(part: BreakdownPart): string {
  const name = part.kind === 'await' ? `await ${part.name}` : part.name;
  const counted = part.count > 1 ? `${name} ×${formatCount(part.count)}` : name;
  const { within } = part;
  return within ? `${counted} › ${within.skipped ? '… › ' : ''}${describePart(within)}` : counted;
}

/** What a span's URL adds to its name, which has the route or the host already. */
export function pathOf({ http, label }: Span): string | undefined {
  const path = http?.url?.replace(/^https?:\/\/[^/]*/, '');
  return label.endsWith(` ${path}`) ? undefined : path;
}

/** A row's children, with the calls of a fold in the place of the fold. */
export function rowsBeneath({ children }: Row): Row[] {
  return children.flatMap((child) => (child.type === 'fold' ? child.children : child));
}

/** Whether a child failed with the same error, so that this span only passed it on. */
export function passesErrorOn(row: Row & { type: 'span' }): boolean {
  const { error } = row.span;
  return rowsBeneath(row).some(
    (child) =>
      child.type === 'span' &&
      child.span.error?.message === error?.message &&
      child.span.error?.type === error?.type,
  );
}

/** Who was in the row's way, unless a row beneath it says the same. */
export function ownObstacle(row: Row): Obstacle | undefined {
  const obstacle = obstacleOf(row);
  const isToldBelow = rowsBeneath(row).some((child) => obstacleOf(child)?.text === obstacle?.text);
  return isToldBelow ? undefined : obstacle;
}

export function obstacleOf(row: Row): Obstacle | undefined {
  if (row.type === 'run' || row.type === 'fold') return undefined;
  return (row.type === 'note' ? row.note : row.span).obstacle;
}

function startOf(row: Row): number {
  if (row.type === 'note') return row.note.atMs;
  if (row.type === 'fold') return row.fold.startMs;
  return (row.type === 'run' ? row.spans[0]! : row.span).startMs;
}

/** Gives each fold of calls or yields a row, with those of its calls that were logged beneath it. */
function underFolds({ key, span }: Row & { type: 'span' }, rows: Row[]): Row[] {
  const rowOfCall = new Map<string | undefined, Row>();
  const folds = (span.folds ?? []).flatMap((each, index): Row[] => {
    if (each.kind === 'await') return [];
    const row: Row = { type: 'fold', key: `${key}-fold-${index}`, fold: each, span, children: [] };
    for (const spanId of each.spanIds ?? []) rowOfCall.set(spanId, row);
    return [row];
  });
  const rest: Row[] = [];
  for (const row of rows) {
    const above = row.type === 'span' ? rowOfCall.get(row.span.spanId) : undefined;
    (above?.children ?? rest).push(row);
  }
  return [...rest, ...folds];
}

function fold(rows: readonly Row[], remarkable: ReadonlySet<Row>): Row[] {
  const groups: { name: string | undefined; rows: Row[]; spans: Span[] }[] = [];
  for (const row of rows) {
    const span = row.type === 'span' && !remarkable.has(row) ? row.span : undefined;
    const name = span && `${span.service} ${span.name} ${span.db?.statement ?? ''}`;
    if (name === undefined || groups.at(-1)?.name !== name)
      groups.push({ name, rows: [], spans: [] });
    groups.at(-1)!.rows.push(row);
    if (span) groups.at(-1)!.spans.push(span);
  }
  return groups.flatMap(({ rows: children, spans }): Row[] =>
    spans.length < MIN_RUN
      ? children
      : [{ type: 'run', key: `run-${children[0]!.key}`, spans, children }],
  );
}
