import { flush, middleware, wrap } from '../../../../dist/esm/index.js';

/** The variant's settings come from the config file in the working directory. */
export function start() {
  return {
    timed: (name, fn) => wrap(fn, { name }),
    middleware,
    fastify: async (app) => app.register((await import('../../../../dist/esm/fastify.js')).plugin),
    flush: () => flush(60_000),
  };
}
