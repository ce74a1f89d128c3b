// Prints the JSON log of a service on the production settings: one line for each request, and the
// whole call tree for the one in twenty that fails.
import { once } from 'node:events';
import express from 'express';
import { configure, middleware, wrap } from '../../../dist/esm/index.js';

const REQUESTS = 400;

configure({
  service: 'orders',
  level: 'info',
  recorder: { level: 'debug' },
  outgoing: false,
  exporters: [{ type: 'console', format: 'json', stats: true }],
});

const query = wrap(async function query(table, id) {
  return { id, table, total: id * 3.5 };
});
const load = wrap(async function load(id) {
  const order = await query('orders', id);
  await query('customers', id);
  if (id % 20 === 0) throw new RangeError(`order ${id} has no lines`);
  return order;
});

const app = express().use(middleware);
app.get('/orders/:id', (request, response) =>
  load(Number(request.params.id)).then(
    (order) => response.json(order),
    () => response.sendStatus(500),
  ),
);
const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');
for (let id = 1; id <= REQUESTS; id++) {
  await (await fetch(`http://127.0.0.1:${server.address().port}/orders/${id}`)).text();
}
server.close();
server.closeAllConnections();
