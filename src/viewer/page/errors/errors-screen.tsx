import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ErrorGroup, ErrorReport } from '../../../logs/errors/error-groups.js';
import {
  caveatOn,
  describeHandled,
  headingOf,
  summaryOf,
} from '../../../logs/errors/error-text.js';
import { formatCount } from '../../../logs/figures.js';
import { useRowKeys } from '../keyboard.js';
import { type Query, inRange, requestPath, useTitle } from '../navigation.js';
import { Caveats } from '../parts/caveats.js';
import { Empty, Pending } from '../parts/empty.js';
import { Service } from '../parts/labels.js';
import { Scope, type ScreenProps } from '../parts/scope.js';
import { useAnswer } from '../server-data.js';
import { formatPeriod } from '../times.js';

const GROUPS_AT_ONCE = 50;

export function ErrorsScreen({ query, status, version }: ScreenProps): VNode {
  const path = inRange('/api/errors', { service: query.get('service') ?? '' });
  const { data, error, path: answered } = useAnswer<ErrorReport>(path, version);
  const [shown, setShown] = useState(GROUPS_AT_ONCE);
  useTitle('Errors');
  useRowKeys();
  if (!data) return <Pending title="Searching the logs…" error={error} />;

  const { groups } = data;
  const most = Math.max(...groups.map(({ count }) => count));
  return (
    <>
      <div class="heading">
        <h1>Errors</h1>
        <p role="status">{summaryOf(data)} · each counts once, where it began</p>
        <Scope query={query} status={status} />
      </div>
      <section class={`card ${answered === path ? '' : 'outdated'}`}>
        {groups.length === 0 ? (
          <Empty
            title={query.has('from') || query.has('to') ? 'No errors in this range' : 'No errors'}
          />
        ) : (
          <ul class="groups" aria-label="Errors">
            {groups.slice(0, shown).map((group) => (
              <Group
                key={[group.service, headingOf(group), group.call].join()}
                group={group}
                most={most}
              />
            ))}
          </ul>
        )}
        {groups.length > shown && (
          <button type="button" class="more" onClick={() => setShown(shown + GROUPS_AT_ONCE)}>
            Show more
          </button>
        )}
      </section>
      <Caveats texts={[caveatOn(data)]} />
    </>
  );
}

function Group({ group, most }: { group: ErrorGroup; most: number }): VNode {
  const { count, handled, service, call, location, first, last, routes, example } = group;
  const id = example.traceId ?? example.requestId;
  const tone = handled === count ? 'slow' : 'bad';
  return (
    <li>
      <div class="count">
        <strong>{formatCount(count)}</strong>
        <span class={`meter ${tone}`}>
          <span style={{ width: `${(count / most) * 100}%` }} />
        </span>
      </div>
      <div>
        <h2>
          <a class="row-link" href={inRange('/requests', requestsOf(group))}>
            {headingOf(group)}
          </a>
          {handled > 0 && <span class="badge plain">{describeHandled(group)}</span>}
        </h2>
        <dl>
          <dt>In</dt>
          <dd>
            <Service name={service} /> {call} <span class="quiet">{location}</span>
          </dd>
          {routes.length > 0 && <dt>Routes</dt>}
          {routes.length > 0 && (
            <dd>
              {routes.map((each) => (
                <span class="route" key={`${each.service} ${each.route}`}>
                  {each.route} ×{formatCount(each.count)}
                  {each.service !== service && <span class="quiet"> in {each.service}</span>}
                </span>
              ))}
            </dd>
          )}
          <dt>When</dt>
          <dd>{formatPeriod(first, last)}</dd>
          <dt>Example</dt>
          <dd>
            <a class="above" href={id && requestPath(id, example.spanId)}>
              {example.message || (example.requestId ?? id)}
            </a>
            {!id && example.stack && <pre class="stack above">{example.stack}</pre>}
          </dd>
        </dl>
      </div>
    </li>
  );
}

function requestsOf({ service, type, message, status, call, example }: ErrorGroup): Query {
  if (example.message !== undefined) return { service, error: `${type}: ${message}`, name: call };
  return call ? { service, name: call } : { service, status, outcome: 'failure' };
}
