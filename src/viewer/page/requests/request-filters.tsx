import type { VNode } from 'preact';
import { setQuery } from '../navigation.js';
import { ServiceSelect } from '../parts/service-select.js';
import { formatPeriod } from '../times.js';

export const FILTERS = ['service', 'route', 'outcome', 'min', 'max', 'id', 'from', 'to'];

const OUTCOMES = {
  '': 'Any outcome',
  success: 'Succeeded',
  overtime: 'Overtime',
  failure: 'Failed',
  aborted: 'Aborted',
  running: 'Still running',
};

export function RequestFilters(props: { query: URLSearchParams; routes: string[] }): VNode {
  const { query, routes } = props;
  const bound = (name: string): { value: string; onInput: (event: Event) => void } => ({
    value: query.get(name) ?? '',
    onInput: (event) =>
      setQuery({ [name]: (event.currentTarget as HTMLInputElement).value, page: undefined }),
  });
  const [from, to] = [Number(query.get('from')), Number(query.get('to'))];
  const hasPeriod = from > 0 && to > from && to < 1e15;
  return (
    <div class="filters" role="group" aria-label="Filters">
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
      {hasPeriod && (
        <button
          type="button"
          class="button"
          title="Show all times"
          onClick={() => setQuery({ from: undefined, to: undefined, page: undefined })}
        >
          {formatPeriod(from, to)} ×
        </button>
      )}
      {FILTERS.some((name) => query.has(name)) && (
        <a class="button" href="/requests">
          Clear
        </a>
      )}
    </div>
  );
}
