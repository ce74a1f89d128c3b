import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { formatCount, formatDuration } from '../../../logs/figures.js';
import type { Figures } from '../../../logs/model/distribution.js';
import type { SeriesRow } from '../../../logs/model/overview.js';
import { statementBeyond } from '../../../logs/model/query-text.js';
import { ESTIMATE, namesakes } from '../../../logs/model/series-kinds.js';
import { focusOn } from '../../../logs/model/subject.js';
import { hereWith, inRange } from '../navigation.js';
import { Service } from '../parts/labels.js';
import { SortHeader } from '../parts/sort-header.js';

const FIRST_ROWS = 12;
const MORE_ROWS = 100;
const KINDS: Partial<Record<string, string>> = { client: 'outgoing', task: 'task' };

type Field = 'name' | 'service' | keyof Figures;

export function SeriesTable(props: { title: string; noun: string; rows: SeriesRow[] }): VNode {
  const [{ field, isAscending }, setSort] = useState({
    field: 'totalMs' as Field,
    isAscending: false,
  });
  const [shown, setShown] = useState(FIRST_ROWS);
  const rows = props.rows.toSorted((a, b) => {
    const [x, y] = isAscending ? [a[field], b[field]] : [b[field], a[field]];
    return typeof x === 'number' ? x - (y as number) : x.localeCompare(y as string);
  });
  const longest = Math.max(...rows.map((row) => row.totalMs)) || 1;
  const alike = namesakes(rows);

  const header = (title: string, by: Field): VNode => {
    const isText = by === 'name' || by === 'service';
    const order = isAscending ? 'ascending' : 'descending';
    return (
      <SortHeader
        title={title}
        class={isText ? undefined : 'number'}
        order={by === field ? order : undefined}
        onSort={() => setSort({ field: by, isAscending: by === field ? !isAscending : isText })}
      />
    );
  };

  return (
    <section class="card scrolls">
      <header>
        <h2>{props.title}</h2>
        <span class="quiet">{formatCount(rows.length)}</span>
      </header>
      <table class="series stacks" aria-label={props.title}>
        <thead>
          <tr>
            {header(props.noun, 'name')}
            {header('Service', 'service')}
            {header('Count', 'count')}
            {header('Errors', 'errors')}
            {header('Overtime', 'overtime')}
            {header('p50', 'p50Ms')}
            {header('p95', 'p95Ms')}
            {header('p99', 'p99Ms')}
            {header('Total time', 'totalMs')}
            <th scope="col" class="action">
              Over time
            </th>
          </tr>
        </thead>
        <tbody>
          {rows.slice(0, shown).map((row) => (
            <Row
              key={[
                row.service,
                row.activity,
                row.name,
                row.system,
                row.statement,
                row.location,
              ].join(' ')}
              row={row}
              longest={longest}
              hasNamesake={alike.has(row)}
            />
          ))}
        </tbody>
      </table>
      {rows.length > shown && (
        <button type="button" class="more" onClick={() => setShown(shown + MORE_ROWS)}>
          Show {Math.min(rows.length - shown, MORE_ROWS)} more
        </button>
      )}
    </section>
  );
}

function Row(props: { row: SeriesRow; longest: number; hasNamesake: boolean }): VNode {
  const { row, longest, hasNamesake } = props;
  const { name, service, activity, system, location, estimated, poolWait } = row;
  const statement = statementBeyond(name, row.statement);
  const focus = { ...focusOn(row), ...(!hasNamesake && { file: undefined }) };
  const asked = activity === 'request' ? { route: name } : focus;
  const time = (ms: number): string => (estimated ? '~' : '') + formatDuration(ms);
  return (
    <tr>
      <td class="name" title={statement ?? location ?? name}>
        <a class="row-link" href={inRange('/requests', { service, ...asked })}>
          {name}
        </a>
        {activity === 'request' && /^[A-Z_]+$/.test(name) && (
          <span class="aside">no known route</span>
        )}
        {hasNamesake && location && <span class="aside">{location}</span>}
        {KINDS[activity] && !poolWait && <span class="badge plain">{KINDS[activity]}</span>}
        {system && <span class="badge plain">{system}</span>}
        {row.basis === 'logged' && (
          <span class="badge plain above" title="From logged records only">
            sample
          </span>
        )}
        {estimated && (
          <span class="badge plain above" title={ESTIMATE}>
            estimate
          </span>
        )}
        {statement && <code class="statement">{statement}</code>}
      </td>
      <td>
        <Service name={service} />
      </td>
      <td class="number" data-label="Count">
        {formatCount(row.count)}
      </td>
      <td class={`number ${row.errors ? 'bad' : 'quiet'}`} data-label="Errors">
        {formatCount(row.errors)}
      </td>
      <td class={`number ${row.overtime ? 'slow' : 'quiet'}`} data-label="Overtime">
        {formatCount(row.overtime)}
      </td>
      <td class="number" data-label="p50">
        {time(row.p50Ms)}
      </td>
      <td class="number" data-label="p95">
        {time(row.p95Ms)}
      </td>
      <td class="number" data-label="p99">
        {time(row.p99Ms)}
      </td>
      <td class="number total" data-label="Total">
        {time(row.totalMs)}
        <span class="meter">
          <span style={{ width: `${(row.totalMs / longest) * 100}%` }} />
        </span>
      </td>
      <td class="action">
        <a
          class="icon spark above"
          href={hereWith({ ...focus, of: service })}
          title={`${row.trend ? 'Its mean time. ' : ''}Click to chart it over time.`}
          aria-label="Chart"
        >
          <Sparkline trend={row.trend} />
        </a>
      </td>
    </tr>
  );
}

/** From zero, so that noise looks flat. A row without a trend gets the sign of a chart. */
function Sparkline({ trend = [] }: { trend: SeriesRow['trend'] }): VNode {
  const most = Math.max(...trend.map(([, ms]) => ms)) || 1;
  const points = trend.map(([place, ms]) => `${2 + place * 60},${18 - (ms / most) * 16}`);
  return (
    <svg viewBox="0 0 64 20" aria-hidden="true">
      {points.length > 1 ? (
        <polyline class="trend" points={points.join(' ')} />
      ) : (
        <polyline points="25,14 29,14 32,6 35,11 39,11" />
      )}
    </svg>
  );
}
