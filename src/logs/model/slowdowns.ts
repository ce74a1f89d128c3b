import type { LogRecord } from '../../activity/record.js';
import { clip } from './clip.js';
import { MAX_STATEMENT_LENGTH } from './subject.js';

export const MAX_SLOWDOWNS = 200;
const MAX_TEXT_LENGTH = 300;

/** The warning that a learnt threshold gives as it rises. */
export interface Slowdown {
  readonly time: number;
  readonly service: string;
  readonly name: string;
  readonly location: string | undefined;
  readonly statement: string | undefined;
  readonly text: string;
}

/** The latest warning about each route, call and statement. Beyond the limit, the oldest leave. */
export class Slowdowns {
  #latest = new Map<string, Slowdown>();

  accept({ kind, time, service, source, message, properties }: LogRecord): void {
    if (kind !== 'message' || typeof properties?.thresholdBeforeMs !== 'number') return;
    const { location, statement } = properties;
    const subject = {
      service: clip(service),
      name: clip(source),
      location: typeof location === 'string' ? clip(location) : undefined,
      statement: typeof statement === 'string' ? clip(statement, MAX_STATEMENT_LENGTH) : undefined,
    };
    const key = JSON.stringify(subject);
    if (time < (this.#latest.get(key)?.time ?? -Infinity)) return;
    const text = clip(message, MAX_TEXT_LENGTH).replace(`${source} | `, '');
    if (this.#latest.set(key, { time, ...subject, text }).size < 2 * MAX_SLOWDOWNS) return;
    const newest = [...this.#latest].sort(([, a], [, b]) => b.time - a.time);
    this.#latest = new Map(newest.slice(0, MAX_SLOWDOWNS));
  }

  /** Of one service, or of all. The newest come first. */
  list(only?: string): Slowdown[] {
    return [...this.#latest.values()]
      .filter(({ service }) => !only || service === only)
      .sort((a, b) => b.time - a.time)
      .slice(0, MAX_SLOWDOWNS);
  }
}

export function slowdownsTitle({ length }: readonly Slowdown[]): string {
  return length < MAX_SLOWDOWNS ? 'Lasting slowdowns' : `The latest ${length} lasting slowdowns`;
}
