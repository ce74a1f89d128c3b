// In this folder: node fastify.js, then curl -H 'x-token: demo' localhost:3000/orders/1002
import Fastify from 'fastify';
import { genReqId, plugin } from 'overtime-apm/fastify';
import { loadOrder } from './order-service.js';

const app = Fastify({ genReqId });
await app.register(plugin);

app.get('/health', async () => 'ok');
app.get('/orders/:id', (request) => loadOrder(request.params.id, request.headers['x-token']));

const url = await app.listen({ port: Number(process.env.PORT ?? 3000), host: '127.0.0.1' });
console.log(`Listening on ${url}`);

// With the server closed the process ends by itself, which delivers what is queued.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => app.close());
