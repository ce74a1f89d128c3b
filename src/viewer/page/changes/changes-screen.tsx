import type { VNode } from 'preact';
import { caveatsOn, verdictOn } from '../../../logs/changes/change-text.js';
import { type Comparison, isNotable } from '../../../logs/changes/compare.js';
import { likeliestChange } from '../../../logs/changes/likeliest-change.js';
import { plural } from '../../../logs/figures.js';
import type { OverviewReport } from '../../../logs/model/overview.js';
import { isWithin } from '../../../logs/period.js';
import { LATENCY, TROUBLE } from '../chart/plot-options.js';
import { TimeChart } from '../chart/time-chart.js';
import { inRange, setQuery, useTitle } from '../navigation.js';
import { Caveats } from '../parts/caveats.js';
import { Empty, Pending } from '../parts/empty.js';
import { Scope, type ScreenProps, TimeField, timeIn } from '../parts/scope.js';
import { useAnswer } from '../server-data.js';
import { Parts, RouteCard } from './route-card.js';

const STRIPS = [LATENCY, TROUBLE];
const MAX_ROUTES_SHOWN = 50;

export function ChangesScreen({ query, status, version }: ScreenProps): VNode {
  const service = query.get('service') ?? '';
  const { data, error } = useAnswer<OverviewReport>(inRange('/api/overview', { service }), version);
  useTitle('Changes');
  if (!data) return <Pending title="Loading…" error={error} />;

  const { chart } = data;
  const [from, to, chosen] = ['from', 'to', 'at'].map((name) => timeIn(query, name));
  const isChosen = chosen !== undefined && isWithin({ from, to }, chosen);
  const at = isChosen ? chosen : likeliestChange(data);
  return (
    <>
      <div class="heading">
        <h1>Changes</h1>
        <p class="at">
          before and after
          <TimeField
            name="at"
            label="Time of the change"
            time={at}
            status={status}
            after={from}
            before={to}
          />
          {!isChosen && chart && 'which is a guess, from where a route slows most'}
        </p>
        <Scope query={query} status={status} />
      </div>
      {chart && (
        <section class="card">
          <TimeChart
            chart={chart}
            mark={at}
            strips={STRIPS}
            noun="request"
            hint="click to compare before and after that time"
            onPick={({ time }) => setQuery({ at: time })}
          />
        </section>
      )}
      {at === undefined ? (
        <Empty title="No requests to compare" />
      ) : (
        <Compared path={inRange('/api/changes', { service, at })} version={version} />
      )}
    </>
  );
}

function Compared({ path, version }: { path: string; version: string }): VNode {
  const { data, error, path: answered } = useAnswer<Comparison>(path, version);
  if (!data) return <Pending title="Comparing…" error={error} />;

  const { before, after, routes, withoutMakeUp } = data;
  const notable = routes.filter(isNotable);
  const more = notable.length - MAX_ROUTES_SHOWN;
  return (
    <div class={`changes ${answered === path ? '' : 'outdated'}`}>
      <p role="status">
        <strong>{verdictOn(data)}</strong>{' '}
        <span class="quiet">
          {plural(before.requests, 'request')} before, {plural(after.requests, 'request')} after.
        </span>
      </p>
      {notable.slice(0, MAX_ROUTES_SHOWN).map((route) => (
        <RouteCard key={`${route.service} ${route.name}`} route={route} />
      ))}
      {withoutMakeUp
        .filter(({ parts }) => parts.length > 0)
        .map(({ service, parts }) => (
          <section key={service} class="card change">
            <header>
              <h2>All routes of {service}</h2>
            </header>
            <Parts service={service} parts={parts} />
          </section>
        ))}
      <Caveats
        texts={[more > 0 && `${plural(more, 'more route')} changed too.`, ...caveatsOn(data)]}
      />
    </div>
  );
}
