import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { RequestList } from '../../api.js';
import { formatCount, formatDuration, plural } from '../../../logs/figures.js';
import type { RequestRow } from '../../../logs/requests/request-row.js';
import { useRowKeys } from '../keyboard.js';
import { inRange, requestPath, setQuery, useTitle, withQuery } from '../navigation.js';
import { Empty, Pending } from '../parts/empty.js';
import { Outcome, Service } from '../parts/labels.js';
import type { ScreenProps } from '../parts/scope.js';
import { SortHeader } from '../parts/sort-header.js';
import { useAnswer, useHeld } from '../server-data.js';
import { formatMoment } from '../times.js';
import { Insights } from './insights.js';
import { FILTERS, RequestFilters } from './request-filters.js';

const PAGE_ROWS = 100;

export function RequestsScreen({ query, status, version }: ScreenProps): VNode {
  // Rows must not move away under a pointer that is about to click one.
  const [isPointedAt, setPointedAt] = useState(false);
  const page = Math.max(Math.trunc(Number(query.get('page'))) || 1, 1);
  const offset = (page - 1) * PAGE_ROWS;
  const path = withQuery('/api/requests', {
    ...Object.fromEntries(query),
    offset,
    limit: PAGE_ROWS,
  });
  const isHeld = isPointedAt && !status.reading;
  const heldVersion = useHeld(version, isHeld);
  const { data, error, path: answered } = useAnswer<RequestList>(path, heldVersion);
  useTitle('Requests');
  useRowKeys();
  if (!data) return <Pending title="Loading…" error={error} />;

  const { rows, matching, listed, isFromFiles, routes } = data;
  const dropped = status.ordinary.dropped + status.troubled.dropped;
  const longest = Math.max(...rows.map((row) => row.durationMs)) || 1;
  const sortedBy = query.get('sort') === 'duration' ? 'duration' : 'time';
  const order = query.get('order') === 'ascending' ? 'ascending' : 'descending';
  const sortable = (title: string, sort: string, className?: string): VNode => {
    const flipped = sort === sortedBy && order === 'descending' ? 'ascending' : undefined;
    return (
      <SortHeader
        title={title}
        class={className}
        order={sort === sortedBy ? order : undefined}
        onSort={() => setQuery({ sort, order: flipped, page: undefined })}
      />
    );
  };
  const turn = (title: string, to: number, isPossible: boolean): VNode => (
    <button
      type="button"
      class="button"
      disabled={!isPossible}
      onClick={() => {
        setQuery({ page: to > 1 ? to : undefined });
        scrollTo(0, 0);
      }}
    >
      {title}
    </button>
  );

  return (
    <>
      <div class="heading">
        <h1>Requests</h1>
        <p role="status">
          {plural(matching, 'request')}
          {listed < matching && ` · the first ${formatCount(listed)} are listed`}
          {dropped > 0 &&
            !isFromFiles &&
            ` · ${formatCount(dropped)} older ones are not listed here`}
          {isHeld && status.live && ' · held while you point at the list'}
        </p>
      </div>
      <RequestFilters query={query} status={status} routes={routes} />
      {!status.reading && <Insights query={query} version={heldVersion} />}
      <section class={`card scrolls ${answered === path ? '' : 'outdated'}`}>
        {rows.length === 0 ? (
          <NoRequests query={query} />
        ) : (
          <table class="stacks" aria-label="Requests">
            <thead>
              <tr>
                {sortable('Started', 'time')}
                <th scope="col">Request</th>
                <th scope="col">Service</th>
                <th scope="col">Outcome</th>
                {sortable('Duration', 'duration', 'number')}
                <th scope="col">Request id</th>
              </tr>
            </thead>
            <tbody
              onPointerMove={(event) => setPointedAt(event.pointerType === 'mouse')}
              onPointerLeave={() => setPointedAt(false)}
            >
              {rows.map((row) => (
                <Row key={row.spanId ?? row.time} row={row} longest={longest} />
              ))}
            </tbody>
          </table>
        )}
      </section>
      {listed > PAGE_ROWS && (
        <nav class="pages" aria-label="Pages">
          {turn('Previous', page - 1, page > 1)}
          Page {formatCount(page)} of {formatCount(Math.ceil(listed / PAGE_ROWS))}
          {turn('Next', page + 1, offset + PAGE_ROWS < listed)}
        </nav>
      )}
    </>
  );
}

function Row({ row, longest }: { row: RequestRow; longest: number }): VNode {
  const id = row.traceId ?? row.requestId;
  const tone = row.outcome === 'failure' ? 'bad' : row.overtime ? 'slow' : '';
  return (
    <tr>
      <td class="quiet">{formatMoment(row.time)}</td>
      <td class="name">
        <a
          class="row-link"
          href={id && requestPath(id, row.spanId)}
          title={[row.url, row.error, row.match].filter(Boolean).join('\n')}
        >
          {row.name}
        </a>
        {row.url && !row.name.endsWith(` ${row.url}`) && <span class="aside">{row.url}</span>}
        {row.error && <span class="aside bad">{row.error}</span>}
        {row.match && <code class="match">{row.match}</code>}
      </td>
      <td>
        <Service name={row.service} />
      </td>
      <td>
        <span class="status">{row.status ?? '–'}</span>
        <Outcome outcome={row.outcome} overtime={row.overtime} />
      </td>
      <td class="number">
        {row.outcome === 'running' && '≥ '}
        {formatDuration(row.durationMs)}
        <span class={`meter ${tone}`}>
          <span style={{ width: `${(row.durationMs / longest) * 100}%` }} />
        </span>
      </td>
      <td class="id">{row.requestId}</td>
    </tr>
  );
}

function NoRequests({ query }: { query: URLSearchParams }): VNode {
  const id = query.get('id')?.trim();
  if (![...FILTERS, 'from', 'to', 'page'].some((name) => query.has(name))) {
    return (
      <Empty title="No requests in these logs">
        <p>A request is written when it ends, at level info. Is the middleware installed?</p>
      </Empty>
    );
  }
  return (
    <Empty title="No request matches">
      <p>
        {id && (
          <a class="button primary" href={requestPath(id)}>
            Search the files for this id
          </a>
        )}
        <a
          class="button"
          href={FILTERS.some((name) => query.has(name)) ? inRange('/requests') : '/requests'}
        >
          Clear the filters
        </a>
      </p>
    </Empty>
  );
}
