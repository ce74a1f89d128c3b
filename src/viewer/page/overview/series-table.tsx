import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { formatCount, formatDuration } from '../../../logs/figures.js';
import type { Figures } from '../../../logs/model/distribution.js';
import type { SeriesRow } from '../../../logs/model/overview.js';
import { statementBeyond } from '../../../logs/model/query-text.js';
import { withQuery } from '../navigation.js';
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
      <table class="series" aria-label={props.title}>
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
          </tr>
        </thead>
        <tbody>
          {rows.slice(0, shown).map((row) => (
            <Row
              key={[row.service, row.activity, row.name, row.system, row.statement].join(' ')}
              row={row}
              longest={longest}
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

function Row({ row, longest }: { row: SeriesRow; longest: number }): VNode {
  const { name, service, activity, system } = row;
  const statement = statementBeyond(name, row.statement);
  return (
    <tr>
      <td class="name" title={statement ?? name}>
        {activity === 'request' ? (
          <a class="row-link" href={withQuery('/requests', { service, route: name })}>
            {name}
          </a>
        ) : (
          name
        )}
        {activity === 'request' && /^[A-Z_]+$/.test(name) && (
          <span class="aside">no route matched</span>
        )}
        {KINDS[activity] && <span class="badge plain">{KINDS[activity]}</span>}
        {system && <span class="badge plain">{system}</span>}
        {row.basis === 'logged' && (
          <span class="badge plain" title="From logged records only">
            sample
          </span>
        )}
        {statement && <code class="statement">{statement}</code>}
      </td>
      <td>
        <Service name={service} />
      </td>
      <td class="number">{formatCount(row.count)}</td>
      <td class={`number ${row.errors ? 'bad' : 'quiet'}`}>{formatCount(row.errors)}</td>
      <td class={`number ${row.overtime ? 'slow' : 'quiet'}`}>{formatCount(row.overtime)}</td>
      <td class="number">{formatDuration(row.p50Ms)}</td>
      <td class="number">{formatDuration(row.p95Ms)}</td>
      <td class="number">{formatDuration(row.p99Ms)}</td>
      <td class="number">
        {formatDuration(row.totalMs)}
        <span class="meter">
          <span style={{ width: `${(row.totalMs / longest) * 100}%` }} />
        </span>
      </td>
    </tr>
  );
}
