// node express.js, then curl -H 'x-token: demo' localhost:3000/orders/1002
// Its settings are in postsharp.config.json at the top of the repository.
import express from 'express';
import { errorMiddleware, middleware } from 'overtime-apm';
import { loadOrder } from './order-service.js';

const app = express();
app.use(middleware);

app.get('/health', (_request, response) => response.send('ok'));
app.get('/orders/:id', async (request, response) => {
  response.json(await loadOrder(request.params.id, request.get('x-token')));
});

app.use(errorMiddleware);
app.use((error, _request, response, _next) => response.sendStatus(error.statusCode ?? 500));

const server = app.listen(process.env.PORT ?? 3000, '127.0.0.1', (error) => {
  if (error) throw error;
  console.log(`Listening on http://127.0.0.1:${server.address().port}`);
});

// With the server closed the process ends by itself, which delivers what is queued.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => server.close());
