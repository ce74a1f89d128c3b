import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { statementBeyond } from '../../../logs/model/query-text.js';
import { type Slowdown, slowdownsTitle } from '../../../logs/model/slowdowns.js';
import { hereWith } from '../navigation.js';
import { Service } from '../parts/labels.js';
import { formatClock, formatDay } from '../times.js';

const FIRST_SHOWN = 3;

/** What no longer counts as overtime, since it has become usual. Each leads to its chart. */
export function SlowdownList({ slowdowns }: { slowdowns: readonly Slowdown[] }): VNode {
  const [shown, setShown] = useState(FIRST_SHOWN);
  return (
    <section class="card slowdowns" aria-label="Lasting slowdowns">
      <header>
        <h2>{slowdownsTitle(slowdowns)}</h2>
      </header>
      {slowdowns.slice(0, shown).map(({ time, service, name, location, statement, text }) => (
        <article key={[service, name, location, statement].join(' ')}>
          <a href={hereWith({ name, statement, of: service, activity: '', file: '' })}>{name}</a>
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
