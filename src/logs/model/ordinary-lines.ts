import type { LogRecord } from '../../activity/record.js';

/** With more troubled traces than this and not one ordinary line, the search is given up. */
const MAX_TROUBLED = 1000;

/**
 * Whether a service logs the requests in which nothing went wrong. A line of success does not prove
 * that, since the recorder also writes one for a request with a slow or failed call beneath it.
 */
export class OrdinaryLines {
  areLogged = false;
  readonly #troubled = new Set<string | undefined>();

  accept({ level, kind, activity, traceId }: LogRecord): void {
    if (this.areLogged || this.#troubled.size > MAX_TROUBLED) return;
    if (level === 'warn' || level === 'error' || level === 'fatal' || kind === 'failure') {
      this.#troubled.add(traceId);
    } else if (activity === 'request' && kind === 'success' && !this.#troubled.has(traceId)) {
      this.areLogged = true;
      this.#troubled.clear();
    }
  }
}
