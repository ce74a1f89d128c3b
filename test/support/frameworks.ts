import { once } from 'node:events';
import net from 'node:net';
import middie from '@fastify/middie';
import connect from 'connect';
import express5 from 'express';
import express4 from 'express4';
import Fastify from 'fastify';
import { errorMiddleware, middleware } from 'overtime-apm';
import { plugin } from 'overtime-apm/fastify';
import { onTestFinished } from 'vitest';

const viaUse = (create) => (handler) => create().use(middleware).use(handler).use(errorMiddleware);

const viaFastify = (install) => async (handler) => {
  const app = Fastify();
  await install(app);
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_request, _body, done) => done(null));
  return app.all('*', (request, reply) => void handler(request.raw, reply.hijack().raw));
};

/** Each way to install us, as a function from a `(req, res)` handler to something to `serve`. */
export const frameworks = Object.entries({
  'Express 5': viaUse(express5),
  'Express 4': viaUse(express4),
  Connect: viaUse(connect),
  'node:http': (handler) => (req, res) => middleware(req, res, () => handler(req, res)),
  Fastify: viaFastify((app) => app.register(plugin)),
  '@fastify/middie': viaFastify(async (app) => (await app.register(middie)).use(middleware)),
});

/** A bare TCP connection to `url`, which gathers what it reads in `received`. */
export async function rawSocket(url) {
  const socket = Object.assign(net.connect(new URL(url).port, '127.0.0.1'), { received: '' });
  socket.setEncoding('latin1').on('data', (text) => (socket.received += text));
  socket.on('error', () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  return socket;
}

/** Sends one request exactly as written, and returns the whole response. */
export async function rawRequest(url, requestLine, ...headers) {
  const socket = await rawSocket(url);
  const lines = [`${requestLine} HTTP/1.1`, 'Host: shop.test:81', 'Connection: close', ...headers];
  socket.write(`${lines.join('\r\n')}\r\n\r\n`, 'latin1');
  await once(socket, 'close');
  return socket.received;
}
