import fastify from 'fastify';
import { describeRelease } from './releases.js';

export const app = fastify();

app.get('/releases/:id', async (request) => await describeRelease(request.params.id));
