import type { ComponentChildren, VNode } from 'preact';
import type { DatabaseInfo, ErrorInfo, Obstacle, Values } from '../../../activity/record.js';
import { formatCount, formatDuration } from '../../../logs/figures.js';
import { foldCount, foldName } from '../../../logs/model/folds.js';
import { describeServer } from '../../../logs/model/query-text.js';
import { describeUsual } from '../../../logs/model/request-summary.js';
import { type Row, busyMs } from '../../../logs/model/trace-rows.js';
import type { Fold, Note, Span, Trace } from '../../../logs/model/trace.js';
import { visible } from '../../../logs/visible-text.js';
import { Outcome, Service } from '../parts/labels.js';
import { ObstacleText } from './obstacle.js';
import { AwaitShares, BreakdownShares } from './time-shares.js';
import { valueText } from './value-text.js';

/** Everything that the logs say of the selected row. */
export function Details({ row, trace }: { row: Row; trace: Trace }): VNode {
  return (
    <aside class="card details" aria-label="Details">
      {row.type === 'span' && <SpanDetails span={row.span} trace={trace} />}
      {row.type === 'note' && <NoteDetails note={row.note} service={row.span.service} />}
      {row.type === 'run' && <RunDetails spans={row.spans} />}
      {row.type === 'fold' && <FoldDetails fold={row.fold} service={row.span.service} />}
    </aside>
  );
}

function SpanDetails({ span, trace }: { span: Span; trace: Trace }): VNode {
  const { http, db, thresholdMs, clockShiftMs, breakdown, error } = span;
  return (
    <>
      <Title title={span.name} service={span.service}>
        <Outcome outcome={span.outcome} overtime={span.overtime} always />
      </Title>
      <Facts
        facts={{
          Duration: (span.outcome === 'open' ? 'at least ' : '') + formatDuration(span.durationMs),
          Threshold: thresholdMs === undefined ? undefined : formatDuration(thresholdMs),
          Usually: span.usual && describeUsual(span.usual),
          'Starts at': span.startMs > 0 ? formatDuration(span.startMs) : undefined,
          URL: http?.url,
          Status: http?.status,
          Source: span.location,
          'Request id': span.requestId === trace.requestId ? undefined : span.requestId,
        }}
      />
      {span.outcome === 'open' && (
        <p class="caveat">
          The logs have no record of its end. It is still running, its process stopped, or that
          record is below the log level.
        </p>
      )}
      {span.parentMissing && (
        <p class="caveat">Its parent was not logged, so it stands directly under the request.</p>
      )}
      {clockShiftMs !== undefined && (
        <p class="caveat">
          Moved {formatDuration(Math.abs(clockShiftMs))} {clockShiftMs > 0 ? 'later' : 'earlier'} to
          fit its caller, whose clock differs.
        </p>
      )}
      <InTheWay obstacle={span.obstacle} />
      {db && <Query db={db} />}
      {error && <Thrown error={error} stack={error.stack ?? firstStack(error, trace)} />}
      {breakdown && (
        <Part title="Where the time went">
          <BreakdownShares breakdown={breakdown} totalMs={span.durationMs} />
        </Part>
      )}
      <Named title="Arguments" values={span.args} />
      {span.returnValue !== undefined && (
        <Part title="Return value">
          <pre>{valueText(span.returnValue)}</pre>
        </Part>
      )}
      {span.waits.length > 0 && (
        <Part title="Awaits">
          <AwaitShares span={span} />
        </Part>
      )}
      <Named title="Properties" values={span.properties} />
      <Facts facts={{ 'Span id': span.spanId, Process: span.pid }} />
    </>
  );
}

function NoteDetails({ note, service }: { note: Note; service: string }): VNode {
  return (
    <>
      <Title title={note.message} service={service}>
        <span class={`level level-${note.level}`}>{note.level}</span>
      </Title>
      <Facts facts={{ 'Written at': formatDuration(note.atMs), Source: note.source }} />
      <InTheWay obstacle={note.obstacle} />
      {note.error && <Thrown error={note.error} stack={note.error.stack} />}
      <Named title="Properties" values={note.properties} />
    </>
  );
}

function RunDetails({ spans }: { spans: Span[] }): VNode {
  const durations = spans.map((span) => span.durationMs).sort((a, b) => a - b);
  const { name, service, db } = spans[0]!;
  return (
    <>
      <Title title={name} service={service} />
      <Facts
        facts={{
          [db ? 'Queries' : 'Calls']: formatCount(spans.length),
          Together: formatDuration(busyMs(spans)),
          Shortest: formatDuration(durations[0]!),
          Median: formatDuration(durations[(durations.length - 1) >> 1]!),
          Longest: formatDuration(durations.at(-1)!),
        }}
      />
      {db?.statement && (
        <Part title="Query">
          <pre>{db.statement}</pre>
        </Part>
      )}
      <p class="caveat">All of them succeeded in time. Unfold the row to see each one.</p>
    </>
  );
}

function FoldDetails({ fold, service }: { fold: Fold; service: string }): VNode {
  const counted = (count: number | undefined): string | undefined =>
    count ? formatCount(count) : undefined;
  const timed = (ms: number): string | undefined =>
    fold.kind === 'yield' ? undefined : formatDuration(ms);
  return (
    <>
      <Title title={`${foldName(fold)} ${foldCount(fold)}`} service={service} />
      <Facts
        facts={{
          Together: timed(fold.totalMs),
          Longest: timed(fold.maxMs),
          'First to last': formatDuration(fold.durationMs),
          Failed: counted(fold.failed),
          Overtime: counted(fold.overtime),
          'Not ended': counted(fold.running),
          'In full': formatCount(fold.count - fold.omitted),
          'Warnings left out': counted(fold.warnings),
        }}
      />
      <p class="caveat">
        The logs have the first, the slowest and some that failed; the rest were only counted. Time
        in which several ran side by side counts once.
      </p>
    </>
  );
}

function Query({ db }: { db: DatabaseInfo }): VNode {
  const { statement, rows, batchSize, code, values } = db;
  return (
    <Part title="Query">
      {statement && <pre>{statement}</pre>}
      <Facts
        facts={{
          Server: describeServer(db),
          Commands: batchSize && formatCount(batchSize),
          Rows: rows && formatCount(rows),
          'Error code': code,
          Values: values === undefined ? undefined : valueText(values),
        }}
      />
    </Part>
  );
}

function InTheWay({ obstacle }: { obstacle: Obstacle | undefined }): VNode | null {
  if (!obstacle) return null;
  return (
    <Part title="In the way">
      <ObstacleText obstacle={obstacle} />
    </Part>
  );
}

/** A stack is written once, where the error was first seen. */
function firstStack({ type, message }: ErrorInfo, trace: Trace): string | undefined {
  return trace.spans
    .flatMap((span) => [span.error, ...span.notes.map((note) => note.error)])
    .find((error) => error?.stack && error.type === type && error.message === message)?.stack;
}

function Title(props: { title: string; service: string; children?: ComponentChildren }): VNode {
  return (
    <header>
      <h2>{props.title}</h2>
      <p>
        <Service name={props.service} />
        {props.children}
      </p>
    </header>
  );
}

function Part({ title, children }: { title: string; children: ComponentChildren }): VNode {
  return (
    <section aria-label={title}>
      <h3>{title}</h3>
      {children}
    </section>
  );
}

function Facts({ facts }: { facts: Record<string, string | number | undefined> }): VNode {
  const known = Object.entries(facts).filter(([, value]) => value !== undefined);
  return (
    <dl>
      {known.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

function Named({ title, values }: { title: string; values: Values | undefined }): VNode | null {
  const entries = Object.entries(values ?? {});
  if (entries.length === 0) return null;
  return (
    <Part title={title}>
      <pre>
        {entries.map(([name, value]) => `${visible(name)}: ${valueText(value)}`).join('\n')}
      </pre>
    </Part>
  );
}

function Thrown({ error, stack }: { error: ErrorInfo; stack: string | undefined }): VNode {
  const lines = stack?.split('\n').map((line) => line.trim()) ?? [];
  const frames = lines[0]?.startsWith(error.type) ? lines.slice(1) : lines;
  return (
    <Part title="Error">
      <p class="bad">
        {error.type}: {error.message}
        {error.code && ` (${error.code})`}
      </p>
      {frames.length > 0 && (
        <pre class="stack" tabIndex={0}>
          {frames.map((frame, index) => (
            <span key={index}>{frame}</span>
          ))}
        </pre>
      )}
    </Part>
  );
}
