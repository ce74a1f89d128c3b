import type { VNode } from 'preact';
import type { RequestInsights } from '../../api.js';
import { searchCaveats } from '../../../logs/requests/search-caveats.js';
import { AND } from '../../../logs/requests/traits.js';
import { type Finding, describeFinding } from '../../../logs/requests/who-is-hit.js';
import { hereWith, inRange, withQuery } from '../navigation.js';
import { Caveats } from '../parts/caveats.js';
import { Service } from '../parts/labels.js';
import { useAnswer } from '../server-data.js';

/** Who is hit among the requests in view, and what the search could not see. */
export function Insights(props: { query: URLSearchParams; version: string }): VNode | null {
  const { query, version } = props;
  const path = withQuery('/api/insights', { ...Object.fromEntries(query), page: undefined });
  const { data, path: answered } = useAnswer<RequestInsights>(path, version);
  if (!data) return null;

  const { whoIsHit, usedBy, withoutCalls } = data;
  const narrowedTo = ({ name, value, service }: Finding): string => {
    const where = [query.get('where'), `${name}=${value}`].filter(Boolean).join(AND);
    return hereWith({ where, service, page: undefined });
  };
  return (
    <>
      {whoIsHit.length > 0 && (
        <section class={`card hit ${answered === path ? '' : 'outdated'}`} aria-label="Who is hit">
          <header>
            <h2>Who is hit</h2>
          </header>
          <ul>
            {whoIsHit.map((finding) => (
              <li key={[finding.trouble, finding.service, finding.name, finding.value].join()}>
                <span>
                  <a href={narrowedTo(finding)}>
                    {finding.name} = {finding.value}
                  </a>
                  : {describeFinding(finding)}
                </span>{' '}
                <Service name={finding.service} />
              </li>
            ))}
          </ul>
        </section>
      )}
      {usedBy.length > 0 && withoutCalls > 0 && (
        <p class="notice">
          By the statistics, these routes make such a call:{' '}
          {usedBy.map(({ service, route }, at) => (
            <span key={`${service} ${route}`}>
              {at > 0 && ', '}
              <a href={inRange('/requests', { service, route })}>{route}</a>
            </span>
          ))}
          .
        </p>
      )}
      <Caveats texts={searchCaveats(data)} />
    </>
  );
}
