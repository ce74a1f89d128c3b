import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import pino from 'pino';
import pinoHttp from 'pino-http';
import { runnerFor } from './around.js';

export function start({ logFile }) {
  // Its cheapest setting: asynchronous writes and larger buffers both take more CPU.
  const destination = pino.destination({ dest: logFile, sync: true, minLength: 8192 });
  const logRequest = pinoHttp({
    logger: pino({ level: 'debug', base: { service: 'orders' } }, destination),
    genReqId: () => randomUUID(),
    // Lines carry the request's id, as ours do, and none of its headers.
    quietReqLogger: true,
    serializers: {
      req: ({ method, url }) => ({ method, url }),
      res: ({ statusCode }) => ({ statusCode }),
    },
    wrapSerializers: false,
  });
  const loggers = new AsyncLocalStorage();
  const middleware = (request, response, next) => {
    logRequest(request, response);
    loggers.run(request.log, next);
  };

  return {
    timed(source, fn) {
      const run = runnerFor(
        fn,
        ({ log, start }, returnValue) =>
          log.debug({ source, returnValue, durationMs: performance.now() - start }, 'Succeeded'),
        ({ log }, err) => log.warn({ source, err }, 'Failed'),
      );
      return (...args) => {
        const log = loggers.getStore();
        log.debug({ source, args }, 'Starting');
        return run({ log, start: performance.now() }, args);
      };
    },
    middleware,
    fastify: (app) =>
      app.addHook('onRequest', (request, reply, done) => middleware(request.raw, reply.raw, done)),
    flush: () => destination.flushSync(),
  };
}
