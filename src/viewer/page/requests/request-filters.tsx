import type { VNode } from 'preact';
import type { Status } from '../../api.js';
import { type Query, inRange, setQuery } from '../navigation.js';
import { RangePicker } from '../parts/scope.js';
import { ServiceSelect } from '../parts/service-select.js';

export const FILTERS = 'search where service route outcome status min max id name error'.split(' ');

const OUTCOMES = {
  '': 'Any outcome',
  success: 'Succeeded',
  overtime: 'Overtime',
  failure: 'Failed',
  aborted: 'Aborted',
  running: 'Still running',
};

export function RequestFilters(props: {
  query: URLSearchParams;
  status: Status;
  routes: string[];
}): VNode {
  const { query, status, routes } = props;
  const bound = (name: string): { value: string; onInput: (event: Event) => void } => ({
    value: query.get(name) ?? '',
    onInput: (event) =>
      setQuery({ [name]: (event.currentTarget as HTMLInputElement).value, page: undefined }),
  });
  const chip = (text: string, without: Query): VNode => (
    <button
      type="button"
      class="button picked"
      title={text}
      onClick={() => setQuery({ ...without, page: undefined })}
    >
      <span>{text}</span> ×
    </button>
  );
  const [call, error] = [query.get('statement') ?? query.get('name'), query.get('error')];
  return (
    <div class="filters" role="group" aria-label="Filters">
      <div>
        <input
          type="search"
          class="widest"
          aria-label="Search"
          placeholder="Search arguments, messages, errors, SQL, URLs"
          spellcheck={false}
          {...bound('search')}
        />
        <input
          class="wide"
          aria-label="Where"
          placeholder="Where, as customer=acme"
          title="A property, parameter or argument. Join several with ' & '."
          pattern=".+=.*"
          spellcheck={false}
          {...bound('where')}
        />
        <RangePicker query={query} status={status} />
      </div>
      <div>
        <ServiceSelect chosen={query.get('service') ?? ''} />
        <input
          class="wide"
          aria-label="Route"
          placeholder="Route or URL"
          list="routes"
          {...bound('route')}
        />
        <datalist id="routes">
          {routes.map((route) => (
            <option key={route} value={route} />
          ))}
        </datalist>
        <select aria-label="Outcome" {...bound('outcome')}>
          {Object.entries(OUTCOMES).map(([value, title]) => (
            <option key={value} value={value}>
              {title}
            </option>
          ))}
        </select>
        <input
          class="short"
          aria-label="Status"
          placeholder="Status"
          title="Such as 404 or 5xx"
          {...bound('status')}
        />
        <input
          type="number"
          min="0"
          step="any"
          aria-label="At least, in ms"
          placeholder="Min ms"
          {...bound('min')}
        />
        <input
          type="number"
          min="0"
          step="any"
          aria-label="At most, in ms"
          placeholder="Max ms"
          {...bound('max')}
        />
        <input
          class="wide"
          aria-label="Id contains"
          placeholder="Id contains"
          spellcheck={false}
          {...bound('id')}
        />
        {call && chip(`Calls ${call}`, { name: '', activity: '', statement: '', file: '' })}
        {error && chip(error, { error: '' })}
        {FILTERS.some((name) => query.has(name)) && (
          <a class="button" href={inRange('/requests')}>
            Clear
          </a>
        )}
      </div>
    </div>
  );
}
