import type { IncomingMessage } from 'node:http';
import type { FastifyLike } from './middleware/fastify-hooks.js';
import { runtime } from './setup/runtime.js';

/**
 * Opens an activity for each request: `await app.register(plugin)`. Register it before other
 * plugins, so that their hooks run inside the request.
 */
export const plugin: (app: FastifyLike, options: object, done: () => void) => void = Object.assign(
  (app: FastifyLike, _options: object, done: () => void) => {
    const { addPluginHooks, onRequest, onError } = runtime.fastify;
    // The runtime may be that of an earlier version, which was loaded first.
    if (addPluginHooks === undefined) {
      app.addHook('onRequest' as never, onRequest as never);
      app.addHook('onError' as never, onError as never);
    } else addPluginHooks(app);
    done();
  },
  // Fastify's documented marks for a plugin whose hooks apply outside its own scope.
  {
    [Symbol.for('skip-override')]: true,
    [Symbol.for('fastify.display-name')]: 'overtime-apm',
    [Symbol.for('plugin-meta')]: { name: 'overtime-apm', fastify: '>=5' },
  },
);

/** Gives Fastify's `request.id`, and so its own log lines, our id: `Fastify({ genReqId })`. */
export const genReqId: (request: Pick<IncomingMessage, 'headers'>) => string =
  runtime.fastify.genReqId;
