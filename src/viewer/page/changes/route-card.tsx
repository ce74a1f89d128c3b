import type { VNode } from 'preact';
import {
  CHANGE_WORDS,
  OUTSIDE,
  countChange,
  routeFigures,
  timeChange,
} from '../../../logs/changes/change-text.js';
import { type RouteChange, isWorse } from '../../../logs/changes/compare.js';
import type { PartChange } from '../../../logs/changes/part-changes.js';
import { statementBeyond } from '../../../logs/model/query-text.js';
import { inRange } from '../navigation.js';
import { Service } from '../parts/labels.js';

export function RouteCard({ route }: { route: RouteChange }): VNode {
  const { name, service, changes, isRegression, hasTooLittleData, parts, outsideMs } = route;
  return (
    <section class="card change" aria-label={name}>
      <header>
        <h2>
          <a href={inRange('/requests', { service, route: name })}>{name}</a>
        </h2>
        <Service name={service} />
        {isRegression && <span class="badge bad">regression</span>}
        {changes.map((change) => (
          <span key={change} class={`badge ${isWorse({ changes: [change] }) ? 'slow' : 'good'}`}>
            {CHANGE_WORDS[change]}
          </span>
        ))}
        {hasTooLittleData && !isRegression && (
          <span class="badge plain">too little data to be sure</span>
        )}
        {changes.includes('failsMore') && (
          <a href={inRange('/errors', { service })}>See the errors</a>
        )}
      </header>
      <dl class="summary">
        {routeFigures(route).map(([title, text]) => (
          <div key={title}>
            <dt>{title}</dt>
            <dd>{text}</dd>
          </div>
        ))}
      </dl>
      {(parts.length > 0 || outsideMs) && (
        <Parts service={service} parts={parts} outsideMs={outsideMs} />
      )}
    </section>
  );
}

interface PartsProps extends Pick<RouteChange, 'service' | 'outsideMs'> {
  readonly parts: readonly PartChange[];
}

export function Parts({ service, parts, outsideMs }: PartsProps): VNode {
  return (
    <table class="stacks" aria-label="What explains it">
      <thead>
        <tr>
          <th scope="col">What explains it</th>
          <th scope="col" class="number">
            Count a request
          </th>
          <th scope="col" class="number">
            Time a request
          </th>
          <th scope="col" class="number">
            Without its calls
          </th>
        </tr>
      </thead>
      <tbody>
        {parts.map((part) => {
          const { kind, name, statement, location, before, after, more } = part;
          const aside = statementBeyond(name, statement) ?? location;
          return (
            <tr key={[kind, name, aside].join()}>
              <td class="name" title={aside}>
                <a
                  class="row-link"
                  href={inRange('/', { name, activity: kind, statement, of: service })}
                >
                  {name}
                </a>
                <span class="aside">{aside}</span>
                {part.estimated && <span class="badge plain">estimate</span>}
              </td>
              <td class={`number ${more === 'certain' ? 'bad' : ''}`} data-label="Count">
                {countChange(part)}
              </td>
              <td class="number" data-label="Time">
                {timeChange(before.ms, after.ms)}
              </td>
              <td class="number quiet" data-label="Own">
                {timeChange(before.selfMs, after.selfMs)}
              </td>
            </tr>
          );
        })}
        {outsideMs && (
          <tr>
            <td class="name quiet">{OUTSIDE}</td>
            <td />
            <td class="number" data-label="Time">
              {timeChange(outsideMs.before, outsideMs.after)}
            </td>
            <td />
          </tr>
        )}
      </tbody>
    </table>
  );
}
