import type { LogRecord } from '../../activity/record.js';
import { clip } from './clip.js';

/** With more troubled traces open than this, or more routes found, the search is given up. */
const MAX_KEPT = 1000;

/**
 * The routes of which a service logs the requests in which nothing went wrong. A rule may give each
 * its own level. A line of success proves nothing by itself, since the recorder also writes one for
 * a request with a slow or failed call beneath it.
 */
export class OrdinaryLines {
  readonly routes = new Set<string>();
  readonly #troubled = new Set<string | undefined>();
  /** The latest of them in which a request has ended. A trace may have several requests. */
  readonly #ended = new Set<string | undefined>();

  accept({ level, kind, activity, source, traceId }: LogRecord): void {
    if (this.routes.size >= MAX_KEPT || this.#troubled.size > MAX_KEPT) return;
    const isTrouble = ['warn', 'error', 'fatal'].includes(level) || kind === 'failure';
    if (activity === 'request') {
      if (this.#troubled.delete(traceId)) this.#ended.add(traceId);
      if (this.#ended.size > MAX_KEPT) this.#ended.delete(this.#ended.values().next().value);
      const hadTrouble = isTrouble || this.#ended.has(traceId);
      if (kind === 'success' && !hadTrouble) this.routes.add(clip(source));
    } else if (isTrouble) {
      this.#troubled.add(traceId);
    }
  }
}
