import { setTimeout as sleep } from 'node:timers/promises';
import { trace } from '@opentelemetry/api';
import express from 'express';
import { middleware, wrap } from 'overtime-apm';

const tracer = trace.getTracer('quotes');

const quote = wrap(async function quote(currency) {
  // The active span is this call's, and other spans nest beneath it.
  trace.getActiveSpan()?.setAttribute('quote.currency', currency);
  const { rate } = await (await fetch(`${base}/rates/${encodeURIComponent(currency)}`)).json();
  return tracer.startActiveSpan('round', (span) => {
    const price = Math.round(1999 * rate) / 100;
    span.end();
    return { currency, price };
  });
});

const app = express();
app.use(middleware);
app.get('/quotes/:currency', async (request, response) => {
  response.json(await quote(request.params.currency));
});
// Stands in for another service, which is slow to find a rate for the krona.
app.get('/rates/:currency', async (request, response) => {
  await sleep(request.params.currency === 'ISK' ? 300 : 5);
  response.json({ rate: request.params.currency === 'ISK' ? 140 : 0.92 });
});

let base;
const server = app.listen(process.env.PORT ?? 4002, '127.0.0.1', () => {
  base = `http://127.0.0.1:${server.address().port}`;
  console.log(`Try: curl ${base}/quotes/ISK`);
});
process.once('SIGINT', () => server.close());
