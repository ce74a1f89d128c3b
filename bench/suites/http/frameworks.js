import { once } from 'node:events';
import { createRequire } from 'node:module';

// The peers patch `node:http` as it is required, so a framework loads late, and by `require`.
const require = createRequire(import.meta.url);

/** Each serves the controller with the tracer's middleware or plugin, and returns its server. */
export const frameworks = {
  async fastify(tracer, controller) {
    const app = require('fastify')();
    await tracer.fastify?.(app);
    app.get('/orders/:id', (request) => controller(request.params.id));
    await app.listen({ port: 0, host: '127.0.0.1' });
    return app.server;
  },

  async express(tracer, controller) {
    const app = require('express')();
    if (tracer.middleware) app.use(tracer.middleware);
    app.get('/orders/:id', async (request, response) => {
      response.json(await controller(request.params.id));
    });
    const server = app.listen(0, '127.0.0.1');
    await once(server, 'listening');
    return server;
  },
};
