import { contained, notice } from '../activity/notice.js';
import { after } from '../activity/timers.js';
import { hasOpenedExchange } from './exchange.js';

/** The first request may be one that is answered before the middleware, such as a preflight. */
const PATIENCE_MS = 3000;

let hasSeenRequest = false;

/** A request has come without `request.automatic`. If none is traced soon, this says so, once. */
export function expectMiddleware(): void {
  if (hasSeenRequest) return;
  hasSeenRequest = true;
  const report = contained(() => {
    process.off('exit', report);
    if (hasOpenedExchange) return;
    notice(
      'A server has had requests, and none was traced. Set "request": { "automatic": true } in ' +
        'postsharp.config.json, or install the middleware.',
    );
  });
  process.on('exit', report);
  after(PATIENCE_MS, report);
}
