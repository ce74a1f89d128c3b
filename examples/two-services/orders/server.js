import express from 'express';
import { errorMiddleware, middleware } from 'overtime-apm';
import { InventoryClient } from './inventory-client.js';
import { OrderService } from './order-service.js';

const orders = new OrderService(new InventoryClient(process.env.INVENTORY_URL));

const app = express();
app.use(middleware);
app.use(express.json());

app.get('/orders/:id', async (request, response) => {
  const order = await orders.load(request.params.id);
  if (order === undefined) response.status(404).json({ error: 'No such order' });
  else response.json(order);
});

app.post('/orders', async (request, response) => {
  response.status(201).json(await orders.place(request.body));
});

app.use(errorMiddleware);
app.use((_error, _request, response, _next) => {
  response.status(502).json({ error: 'The order could not be placed' });
});

const server = app.listen(process.env.PORT ?? 4000, '127.0.0.1', () => {
  console.log(`orders is listening on http://127.0.0.1:${server.address().port}`);
});
// Once nothing is left to do, the process ends by itself and the last statistics are written.
process.once('SIGTERM', () => server.close());
process.once('disconnect', () => server.close());
