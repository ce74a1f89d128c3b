import Fastify from 'fastify';
import { genReqId, plugin } from 'overtime-apm/fastify';
import { Warehouse } from './warehouse.js';

const warehouse = new Warehouse();

const app = Fastify({ genReqId });
await app.register(plugin);

app.get('/stock/:sku', (request) => warehouse.stockOf(request.params.sku));
app.post('/reservations', async (request, reply) => {
  return reply.code(201).send(await warehouse.reserve(request.body.items));
});

const url = await app.listen({ port: process.env.PORT ?? 4001, host: '127.0.0.1' });
console.log(`inventory is listening on ${url}`);
process.once('SIGTERM', () => app.close());
process.once('disconnect', () => app.close());
