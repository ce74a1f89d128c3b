import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { Status } from '../../api.js';
import { TIME_FORMS, parseTime } from '../../../logs/period.js';
import { setQuery } from '../navigation.js';
import { formatTyped } from '../times.js';
import { ServiceSelect } from './service-select.js';

/** The end of a range may lie a little after the newest record. */
const AFTER_LATEST_MS = 3_600_000;
const LAST_TIME = Date.UTC(9999, 0);

export interface ScreenProps {
  readonly query: URLSearchParams;
  readonly status: Status;
  readonly version: string;
}

type Props = Omit<ScreenProps, 'version'>;

export function timeIn(query: URLSearchParams, name: string): number | undefined {
  const time = Number(query.get(name));
  return time > 0 && time < LAST_TIME ? time : undefined;
}

/** The time range and the service that a screen is about. */
export function Scope({ query, status }: Props): VNode {
  return (
    <div class="scope">
      <RangePicker query={query} status={status} />
      <ServiceSelect chosen={query.get('service') ?? ''} />
    </div>
  );
}

export function RangePicker({ query, status }: Props): VNode {
  const [from, to] = [timeIn(query, 'from'), timeIn(query, 'to')];
  return (
    <div class="range" role="group" aria-label="Time range">
      <TimeField name="from" label="From" time={from} status={status} before={to} />–
      <TimeField name="to" label="Until" time={to} status={status} after={from} />
      {(from ?? to) !== undefined && (
        <button
          type="button"
          class="button"
          title="Show all times"
          aria-label="Show all times"
          onClick={() => setQuery({ from: undefined, to: undefined, page: undefined })}
        >
          ×
        </button>
      )}
    </div>
  );
}

interface FieldProps {
  /** Of the parameter in the address. */
  readonly name: string;
  readonly label: string;
  readonly time: number | undefined;
  readonly status: Status;
  readonly after?: number | undefined;
  readonly before?: number | undefined;
}

/** Its text is the user's own while they type, so that new records do not overwrite it. */
export function TimeField({ name, label, time, status, after, before }: FieldProps): VNode {
  const field = useRef<HTMLInputElement>(null);
  const latest = Math.min(status.latest ?? Date.now(), LAST_TIME);
  const shown = time === undefined ? '' : formatTyped(time, latest);
  useEffect(() => {
    field.current!.value = shown;
    field.current!.setCustomValidity('');
  }, [shown]);

  const take = (): void => {
    const input = field.current!;
    const typed = parseTime(input.value, 'local', latest + AFTER_LATEST_MS);
    let fault = '';
    if (typed === undefined) fault = input.value.trim() && `Type a time such as ${TIME_FORMS}.`;
    else if (typed <= (after ?? 0) || typed >= (before ?? Infinity)) {
      fault = 'That is beyond the other end of the range.';
    }
    input.setCustomValidity(fault);
    if (input.reportValidity()) setQuery({ [name]: typed, page: undefined });
  };
  return (
    <input
      ref={field}
      class="moment"
      aria-label={label}
      placeholder={name === 'from' ? 'From, as 14:05' : label}
      title={`Such as ${TIME_FORMS}`}
      spellcheck={false}
      onChange={take}
    />
  );
}
