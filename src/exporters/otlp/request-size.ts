import { now } from '../../activity/clock.js';

/** Datadog's intake of metrics takes 500 kilobytes, the least of the common back ends. */
const MAX_REQUEST_BYTES = 499_000;
/** No receiver means it when it calls less than this too large. */
const TINY_BYTES = 1024;
/** A receiver's limit may be raised while we run. */
const REMEMBERED_MS = 600_000;
const REFUSES_ALL_MS = 60_000;

/** How large a request may be, as learnt from the receiver's answers of 413. */
export class RequestSize {
  private learnt = MAX_REQUEST_BYTES;
  private learntUntil = 0;
  private refusesAllUntil = 0;

  get limit(): number {
    return now() < this.learntUntil ? this.learnt : MAX_REQUEST_BYTES;
  }

  /** Notes that a request was too large, and says whether its halves are worth a try. */
  noteTooLarge(bytes: number, count: number): boolean {
    const at = now();
    if (at < this.refusesAllUntil) return false;
    if (count > 1) {
      this.learnt = Math.min(this.limit, Math.ceil(bytes / 2));
      this.learntUntil = at + REMEMBERED_MS;
    } else if (bytes < TINY_BYTES) {
      // Halving would only go on to send each item in a request of its own.
      this.refusesAllUntil = at + REFUSES_ALL_MS;
      this.learntUntil = 0;
    }
    return count > 1;
  }
}
