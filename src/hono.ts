import type { HonoContextLike } from './middleware/hono-middleware.js';
import { runtime } from './setup/runtime.js';

/** Gives each request of a Hono app on Node its route and its error: `app.use(middleware)`. */
export const middleware: (context: HonoContextLike, next: () => Promise<void>) => Promise<void> =
  runtime.honoMiddleware;
