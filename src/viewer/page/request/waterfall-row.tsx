import type { VNode } from 'preact';
import { formatCount, formatDuration } from '../../../logs/figures.js';
import {
  awaitingIn,
  foldCount,
  foldName,
  foldSummary,
  foldTroubles,
} from '../../../logs/model/folds.js';
import { statementBeyond } from '../../../logs/model/query-text.js';
import {
  type Row,
  type ShownRow,
  busyMs,
  obstacleOf,
  ownObstacle,
  passesErrorOn,
  pathOf,
} from '../../../logs/model/trace-rows.js';
import type { Span } from '../../../logs/model/trace.js';
import { Outcome, useServiceClass } from '../parts/labels.js';
import { ObstacleText } from './obstacle.js';
import type { TimeAxis } from './time-axis.js';

const MAX_INDENT = 16;
/** More than this cannot be told apart in the width of a screen. */
const MAX_MARKS = 500;

interface Props {
  readonly id: string;
  readonly placed: ShownRow;
  readonly axis: TimeAxis;
  readonly isOpen: boolean;
  readonly isSelected: boolean;
  readonly onSelect: (row: Row) => void;
  readonly onToggle: (row: Row) => void;
  readonly onZoom: (row: Row) => void;
}

export function WaterfallRow(props: Props): VNode {
  const { placed, axis, isOpen } = props;
  const { row, depth, parent } = placed;
  const service = serviceOf(row);
  const canFold = row.children.length > 0;
  const isCause = row.type === 'span' && !(isOpen && passesErrorOn(row));
  const error = row.type === 'note' ? row.note.error : isCause ? row.span.error : undefined;
  const obstacle = isOpen ? ownObstacle(row) : obstacleOf(row);
  return (
    <div
      id={props.id}
      class={`lane ${row.type === 'fold' ? 'repeats' : row.type} ${useServiceClass(service)}`}
      style={{ '--depth': Math.min(depth, MAX_INDENT) }}
      role="treeitem"
      aria-level={depth + 1}
      aria-selected={props.isSelected}
      aria-expanded={canFold ? isOpen : undefined}
      onClick={() => props.onSelect(row)}
      onDblClick={() => props.onZoom(row)}
    >
      <div class="call">
        <span
          class={canFold ? 'fold can' : 'fold'}
          aria-hidden="true"
          onClick={() => canFold && props.onToggle(row)}
          onDblClick={(event) => event.stopPropagation()}
        />
        {(!parent || serviceOf(parent) !== service) && <span class="chip">{service}</span>}
        <Name row={row} />
      </div>
      {row.type !== 'note' && <span class="took">{took(row)}</span>}
      <div class="track">
        {row.type === 'span' && <Bar span={row.span} axis={axis} />}
        {row.type === 'run' && <Marks class="bar" times={row.spans} axis={axis} />}
        {row.type === 'fold' && <Marks class="bar folded" times={[row.fold]} axis={axis} />}
        {row.type === 'note' && axis.shows(row.note.atMs) && (
          <i class={`dot level-${row.note.level}`} style={axis.place(row.note.atMs)} />
        )}
      </div>
      {error && (
        <p class="thrown">
          {error.type}: {error.message}
        </p>
      )}
      {obstacle && <ObstacleText obstacle={obstacle} />}
    </div>
  );
}

function serviceOf(row: Row): string {
  return (row.type === 'run' ? row.spans[0]! : row.span).service;
}

function took(row: Exclude<Row, { type: 'note' }>): string {
  if (row.type === 'run') return formatDuration(busyMs(row.spans));
  if (row.type === 'fold') return row.fold.kind === 'yield' ? '' : formatDuration(row.fold.totalMs);
  return (row.span.outcome === 'open' ? '≥ ' : '') + formatDuration(row.span.durationMs);
}

function Name({ row }: { row: Row }): VNode {
  if (row.type === 'run') {
    return (
      <>
        <span class="label">
          {row.spans[0]!.name}
          <Statement span={row.spans[0]!} />
        </span>
        <span class="badge plain">×{formatCount(row.spans.length)}</span>
      </>
    );
  }
  if (row.type === 'fold') {
    const { fold } = row;
    return (
      <>
        <span class="label" title={foldSummary(fold)}>
          {foldName(fold)}
        </span>
        <span class="badge plain">{foldCount(fold)}</span>
        {foldTroubles(fold)
          .slice(0, 1)
          .map((trouble) => (
            <span key={trouble} class="badge slow">
              {trouble}
            </span>
          ))}
      </>
    );
  }
  if (row.type === 'note') {
    const { level, message } = row.note;
    return (
      <>
        <span class={`level level-${level}`}>{level}</span>
        <span class="label" title={message}>
          {message}
        </span>
      </>
    );
  }
  const { label, name, outcome, overtime, parentMissing } = row.span;
  const path = pathOf(row.span);
  const input = label.startsWith(name) ? label.slice(name.length) : '';
  return (
    <>
      {parentMissing && (
        <span class="gap" title="Its parent was not logged">
          ⋯
        </span>
      )}
      <span class="label" title={label}>
        {input ? name : label}
        <span class="quiet">{input}</span>
        {path && <span class="url">{path}</span>}
        <Statement span={row.span} />
      </span>
      <Outcome outcome={outcome} overtime={overtime} />
    </>
  );
}

function Statement({ span }: { span: Span }): VNode | null {
  const statement = statementBeyond(span.name, span.db?.statement);
  return statement ? <code class="url">{statement}</code> : null;
}

function Bar({ span, axis }: { span: Span; axis: TimeAxis }): VNode | null {
  const { startMs, durationMs, thresholdMs, outcome } = span;
  if (!axis.shows(startMs, durationMs)) return null;
  const state = outcome === 'failure' ? 'bad' : outcome === 'open' ? 'open' : '';
  const crossedAt = startMs + (thresholdMs ?? Infinity);
  return (
    <>
      <i class={`bar ${state}`} style={axis.place(startMs, durationMs)} />
      <Marks class="wait" times={awaitingIn(span)} axis={axis} />
      {thresholdMs !== undefined && durationMs > thresholdMs && (
        <i class="beyond" style={axis.place(crossedAt, durationMs - thresholdMs)} />
      )}
      {thresholdMs !== undefined && axis.shows(crossedAt) && (
        <i
          class="threshold"
          title={`Threshold: ${formatDuration(thresholdMs)}`}
          style={axis.place(crossedAt)}
        />
      )}
    </>
  );
}

interface Timed {
  readonly startMs: number;
  readonly durationMs: number;
  readonly method?: string;
}

function Marks(props: { class: string; times: readonly Timed[]; axis: TimeAxis }): VNode {
  const inView = props.times.filter((time) => props.axis.shows(time.startMs, time.durationMs));
  return (
    <>
      {bundled(inView).map(({ startMs, durationMs, method }, index) => (
        <i
          key={index}
          class={props.class}
          title={method && `await ${method}: ${formatDuration(durationMs)}`}
          style={props.axis.place(startMs, durationMs)}
        />
      ))}
    </>
  );
}

/** Joins neighbours until few enough are left to draw. */
function bundled(times: readonly Timed[]): readonly Timed[] {
  const size = Math.ceil(times.length / MAX_MARKS);
  if (size <= 1) return times;
  return Array.from({ length: Math.ceil(times.length / size) }, (_, index) => {
    const bundle = times.slice(index * size, (index + 1) * size);
    const startMs = Math.min(...bundle.map((time) => time.startMs));
    const endMs = Math.max(...bundle.map((time) => time.startMs + time.durationMs));
    return { startMs, durationMs: endMs - startMs };
  });
}
