import type { VNode } from 'preact';
import { formatCount, formatDuration } from '../../../logs/figures.js';
import type { Figures } from '../../../logs/model/distribution.js';
import type { OverviewReport } from '../../../logs/model/overview.js';
import { byKind } from '../../../logs/model/series-kinds.js';
import { HOW_TO_GET_STATS } from '../../../logs/tally.js';
import { useRowKeys } from '../keyboard.js';
import { useTitle, withQuery } from '../navigation.js';
import { Empty, Pending } from '../parts/empty.js';
import { ServiceSelect } from '../parts/service-select.js';
import { useAnswer } from '../server-data.js';
import { formatPeriod } from '../times.js';
import { SeriesTable } from './series-table.js';
import { TrafficChart } from './traffic-chart.js';

export function OverviewScreen(props: { query: URLSearchParams; version: string }): VNode {
  const service = props.query.get('service') ?? '';
  const path = withQuery('/api/overview', { service });
  const { data, error } = useAnswer<OverviewReport>(path, props.version);
  useTitle('Overview');
  useRowKeys();
  if (!data) return <Pending title="Loading…" error={error} />;

  const { rows, totals, chart, from, to, servicesWithoutStats, servicesBehind } = data;
  const { routes, calls, queries } = byKind(rows);
  const isFromStats = servicesWithoutStats.length === 0;
  return (
    <>
      <div class="heading">
        <h1>Overview</h1>
        {from !== undefined && to !== undefined && (
          <p>
            {formatPeriod(from, to)}
            {isFromStats && ' · from stats records, which count every call'}
            {servicesBehind.length > 0 && (
              <>
                {' '}
                · <a href={withQuery('/requests', { service })}>newer requests</a> count from the
                next one
              </>
            )}
          </p>
        )}
        <ServiceSelect chosen={service} />
      </div>
      {!isFromStats && (
        <p class="notice slow">
          <strong>No stats records from {servicesWithoutStats.join(', ')}.</strong> Until there are,
          the figures count only what was logged, which is a biased sample. {HOW_TO_GET_STATS}
        </p>
      )}
      {rows.length === 0 && (
        <Empty title="No routes or calls yet">
          <p>
            These logs have records, but none of a finished request or call. Is the middleware
            installed? A request that hangs is listed under <a href="/requests">Requests</a>.
          </p>
        </Empty>
      )}
      {chart && (
        <section class="card">
          <Totals totals={totals} service={service} />
          <TrafficChart chart={chart} service={service} />
        </section>
      )}
      {routes.length > 0 && <SeriesTable title="Routes" noun="Route" rows={routes} />}
      {calls.length > 0 && <SeriesTable title="Calls" noun="Call" rows={calls} />}
      {queries.length > 0 && <SeriesTable title="Queries" noun="Query" rows={queries} />}
    </>
  );
}

function Totals({ totals, service }: { totals: Figures; service: string }): VNode {
  const count = (title: string, value: number, tone: string, outcome?: string): VNode => (
    <a href={withQuery('/requests', { service, outcome })}>
      <span class={`key ${tone}`}>{title}</span>
      <strong>{formatCount(value)}</strong>
      {outcome && value > 0 && <small>{formatShare(value / totals.count)}</small>}
    </a>
  );
  const percentile = (title: string, ms: number): VNode => (
    <div>
      <span>{title}</span>
      <strong>{formatDuration(ms)}</strong>
    </div>
  );
  return (
    <div class="totals">
      {count('Requests', totals.count, 'all')}
      {count('Errors', totals.errors, 'bad', 'failure')}
      {count('Overtime', totals.overtime, 'slow', 'overtime')}
      {percentile('p50', totals.p50Ms)}
      {percentile('p95', totals.p95Ms)}
      {percentile('p99', totals.p99Ms)}
    </div>
  );
}

function formatShare(share: number): string {
  return share < 0.001 ? '< 0.1%' : `${(share * 100).toFixed(1)}%`;
}
