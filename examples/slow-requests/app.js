// Three requests that are slow for three different reasons. In this folder: node app.js
import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import express from 'express';
import { awaited, middleware, wrap } from 'overtime-apm';

const repo = wrap({ find: (id) => delay(2, { id }) }, { name: 'Repo' });
const payments = wrap({ charge: () => awaited(delay(400), 'gateway.post') }, { name: 'Payments' });
const reports = wrap(
  {
    render() {
      const until = performance.now() + 400;
      while (performance.now() < until);
    },
  },
  { name: 'Reports' },
);

const app = express().use(middleware);
app.get('/orders', async (_request, response) => {
  const orders = [];
  for (let id = 0; id < 200; id++) orders.push(await repo.find(id));
  response.json(orders);
});
app.get('/checkout', async (_request, response) => response.json(await payments.charge()));
app.get('/report', (_request, response) => response.json(reports.render()));
app.get('/stock', async (_request, response) => {
  // Someone else asks for a report while this request waits.
  void get('/report', 'report');
  response.json(await awaited(delay(100), 'cache.get'));
});

const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');

async function get(path, id) {
  const url = `http://127.0.0.1:${server.address().port}${path}`;
  await (await fetch(url, { headers: { 'x-request-id': id } })).text();
}

await get('/orders', 'first');
await get('/checkout', 'second');
await get('/stock', 'third');
server.close();
