import type { VNode } from 'preact';
import { formatCount, formatDuration, formatShare } from '../../../logs/figures.js';
import type { Figures } from '../../../logs/model/distribution.js';
import type { OverviewReport } from '../../../logs/model/overview.js';
import { statementBeyond } from '../../../logs/model/query-text.js';
import { ESTIMATE, byKind } from '../../../logs/model/series-kinds.js';
import { isInFocus } from '../../../logs/model/subject.js';
import { HOW_TO_GET_STATS } from '../../../logs/tally.js';
import { LATENCY, TRAFFIC, TROUBLE } from '../chart/plot-options.js';
import { TimeChart } from '../chart/time-chart.js';
import { useRowKeys } from '../keyboard.js';
import { type Query, hereWith, inRange, navigate, useTitle, withQuery } from '../navigation.js';
import { Empty, Pending } from '../parts/empty.js';
import { Service } from '../parts/labels.js';
import { Scope, type ScreenProps } from '../parts/scope.js';
import { useAnswer } from '../server-data.js';
import { formatPeriod } from '../times.js';
import { SeriesTable } from './series-table.js';
import { SlowdownList } from './slowdown-list.js';

const STRIPS = [LATENCY, TRAFFIC, TROUBLE];
const NO_FOCUS = { name: '', activity: '', statement: '', file: '', of: '' };

export function OverviewScreen(props: ScreenProps): VNode {
  const { query, status, version } = props;
  const service = query.get('service') ?? '';
  const path = inRange('/api/overview', { service });
  const { data, error, path: answered } = useAnswer<OverviewReport>(path, version);
  useTitle('Overview');
  useRowKeys();
  if (!data) return <Pending title="Loading…" error={error} />;

  const { rows, from, to, servicesWithoutStats, servicesBehind } = data;
  const { routes, calls, queries, waits } = byKind(rows);
  const isFromStats = servicesWithoutStats.length === 0;
  const hasRange = query.has('from') || query.has('to');
  return (
    <>
      <div class="heading">
        <h1>Overview</h1>
        {from !== undefined && to !== undefined && (
          <p>
            {formatPeriod(from, to)}
            {isFromStats && basisOf(data, hasRange)}
            {servicesBehind.length > 0 && !hasRange && (
              <>
                {' '}
                · <a href={inRange('/requests', { service })}>newer requests</a> count from the next
                one
              </>
            )}
          </p>
        )}
        <Scope query={query} status={status} />
      </div>
      {!isFromStats && (
        <p class="notice slow">
          <strong>No stats records from {servicesWithoutStats.join(', ')}.</strong> Until there are,
          the figures count only what was logged, which is a biased sample. {HOW_TO_GET_STATS}
        </p>
      )}
      {rows.length === 0 && hasRange && <Empty title="Nothing ended in this range" />}
      {rows.length === 0 && !hasRange && (
        <Empty title="No routes or calls yet">
          <p>
            These logs have records, but none of a finished request or call. Is the middleware
            installed? A request that hangs is listed under <a href="/requests">Requests</a>.
          </p>
        </Empty>
      )}
      {query.has('name') ? (
        <Focused {...props} />
      ) : (
        data.chart && (
          <section class={`card ${answered === path ? '' : 'outdated'}`}>
            <Charted report={data} title="Requests" asked={{ service }} />
          </section>
        )
      )}
      {data.slowdowns.length > 0 && <SlowdownList report={data} />}
      {routes.length > 0 && <SeriesTable title="Routes" noun="Route" rows={routes} />}
      {calls.length > 0 && <SeriesTable title="Calls" noun="Call" rows={calls} />}
      {queries.length > 0 && <SeriesTable title="Queries" noun="Query" rows={queries} />}
      {waits.length > 0 && <SeriesTable title="Waits for a pool" noun="Wait" rows={waits} />}
    </>
  );
}

function basisOf({ rows }: OverviewReport, hasRange: boolean): string {
  if (!hasRange) return ' · from stats records, which count every call';
  const hasLines = rows.some(({ basis }) => basis === 'lines');
  if (rows.every(({ basis }) => basis === 'lines')) return '';
  return ` · ${hasLines ? 'calls count ' : ''}by whole statistics intervals`;
}

/** The chart of one route, call or query. */
function Focused({ query, version }: ScreenProps): VNode {
  const { name = '', activity, statement, file, of: service } = Object.fromEntries(query);
  const focus = { name, activity, statement, file };
  const path = inRange('/api/overview', { service, ...focus });
  const { data, error, path: answered } = useAnswer<OverviewReport>(path, version);
  const isRoute = activity === 'request';
  const isEstimate = data?.rows.some((row) => row.estimated && isInFocus(focus, row));
  return (
    <section class={`card ${data && answered !== path ? 'outdated' : ''}`} aria-label="In focus">
      <header class="focus">
        <h2>{name}</h2>
        {service && <Service name={service} />}
        <code class="quiet">{statementBeyond(name, statement) ?? file}</code>
        <a class="button" href={hereWith(NO_FOCUS)}>
          Chart all requests
        </a>
      </header>
      {!data && <Pending title="Loading…" error={error} />}
      {data && !data.chart && <Empty title="None ended in this range" />}
      {data?.chart && (
        <Charted
          report={data}
          title={isRoute ? 'Requests' : 'Calls'}
          asked={{ service, ...(isRoute ? { route: name } : focus) }}
        />
      )}
      {isEstimate && <p class="foot">{ESTIMATE}</p>}
    </section>
  );
}

/** `asked` picks the requests that the figures lead to. */
function Charted(props: { report: OverviewReport; title: string; asked: Query }): VNode {
  const { report, title, asked } = props;
  return (
    <>
      <Totals totals={report.totals} title={title} asked={asked} />
      <TimeChart
        chart={report.chart!}
        strips={STRIPS}
        noun={title.toLowerCase().slice(0, -1)}
        hint="click for the requests around then"
        onPick={({ from, to }) => navigate(withQuery('/requests', { ...asked, from, to }))}
      />
    </>
  );
}

function Totals(props: { totals: Figures; title: string; asked: Query }): VNode {
  const { totals, asked } = props;
  const count = (title: string, value: number, tone: string, outcome?: string): VNode => (
    <a href={inRange('/requests', { ...asked, outcome })}>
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
      {count(props.title, totals.count, 'all')}
      {count('Errors', totals.errors, 'bad', 'failure')}
      {count('Overtime', totals.overtime, 'slow', 'overtime')}
      {percentile('p50', totals.p50Ms)}
      {percentile('p95', totals.p95Ms)}
      {percentile('p99', totals.p99Ms)}
    </div>
  );
}
