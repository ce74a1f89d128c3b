import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { OverviewReport } from '../../../logs/model/overview.js';
import { statementBeyond } from '../../../logs/model/query-text.js';
import { type Slowdown, slowdownsTitle } from '../../../logs/model/slowdowns.js';
import { fileOf } from '../../../logs/model/subject.js';
import { hereWith } from '../navigation.js';
import { Service } from '../parts/labels.js';
import { formatClock, formatDay } from '../times.js';

const FIRST_SHOWN = 3;

/** What no longer counts as overtime, since it has become usual. Each leads to its chart. */
export function SlowdownList({ report: { slowdowns, rows } }: { report: OverviewReport }): VNode {
  // A route and its inline handler have one name, and only the handler has a location.
  const chartOf = ({ service, name, location, statement }: Slowdown): string => {
    const named = rows.filter((row) => row.service === service && row.name === name);
    const row = named.find(({ activity }) => (activity === 'request') === !location) ?? named[0];
    return hereWith({
      name,
      statement,
      of: service,
      activity: row?.activity,
      file: fileOf(location),
    });
  };
  const [shown, setShown] = useState(FIRST_SHOWN);
  return (
    <section class="card slowdowns" aria-label="Lasting slowdowns">
      <header>
        <h2>{slowdownsTitle(slowdowns)}</h2>
      </header>
      {slowdowns.slice(0, shown).map(({ time, service, name, location, statement, text }, at) => (
        <article key={[service, name, location, statement].join(' ')}>
          <a href={chartOf(slowdowns[at]!)}>{name}</a>
          <Service name={service} />
          <code class="quiet">{statementBeyond(name, statement) ?? location}</code>
          <time class="quiet">
            {formatDay(time)}, {formatClock(time)}
          </time>
          <p>{text}</p>
        </article>
      ))}
      {slowdowns.length > shown && (
        <button type="button" class="more" onClick={() => setShown(Infinity)}>
          Show {slowdowns.length - shown} more
        </button>
      )}
    </section>
  );
}
