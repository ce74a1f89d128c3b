// A quick query is slow because another request holds the pool. In this folder: node app.js
import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import express from 'express';
import { awaited, middleware } from 'overtime-apm';
import pg from 'pg';
import { startPglite } from '../../scripts/pglite.js';

const database = await startPglite();
const pool = new pg.Pool({ connectionString: database.url, max: 1 });
await pool.query('create table orders (id int, status text)');
await pool.query("insert into orders values (7, 'open'), (8, 'open')");

const app = express().use(middleware);
app.get('/orders/:id', async (request, response) => {
  const { rows } = await pool.query('select status from orders where id = $1', [request.params.id]);
  response.json(rows[0]);
});
app.post('/checkout', async (_request, response) => {
  const client = await pool.connect();
  await client.query('begin');
  await client.query("update orders set status = 'paid' where id = 7");
  // Someone else asks for an order while this transaction waits for the payment.
  browsing = send('GET', '/orders/8', 'browsing');
  await awaited(delay(600), 'gateway.charge');
  await client.query('commit');
  client.release();
  response.end();
});

const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');

async function send(method, path, id) {
  const url = `http://127.0.0.1:${server.address().port}${path}`;
  await (await fetch(url, { method, headers: { 'x-request-id': id } })).text();
}

let browsing;
await send('POST', '/checkout', 'paying');
await browsing;
server.close();
await pool.end();
await database.stop();
