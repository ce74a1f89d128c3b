// Starts the order service, sends it three requests, and gathers what it prints and exports.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { decodeExport } from '../../test/support/otlp-decoder.js';

export const REQUESTS = { ordinary: '1001', slow: '1002', failing: '1003' };

async function startReceiver(spans) {
  const receiver = createServer(async (request, response) => {
    const body = await buffer(request);
    if (request.url === '/v1/traces') spans.push(...decodeExport('traces', body));
    response.end();
  });
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  return receiver;
}

/** `framework` is `express` or `fastify`. Resolves to the console's lines and the decoded spans. */
export async function runOrders(framework, environment = {}) {
  const spans = [];
  const receiver = await startReceiver(spans);
  const inherited = Object.entries(process.env).filter(([name]) => !/^(OTEL|OVERTIME)_/.test(name));
  const service = spawn(process.execPath, [`${framework}.js`], {
    cwd: new URL('.', import.meta.url),
    stdio: ['ignore', 'pipe', 'inherit'],
    env: {
      ...Object.fromEntries(inherited),
      ...environment,
      PORT: '0',
      OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${receiver.address().port}`,
    },
  });
  const closed = once(service, 'close');
  let output = '';
  try {
    service.stdout.setEncoding('utf8').on('data', (text) => (output += text));
    await Promise.race([once(service.stdout, 'data'), closed]);
    const [url] = /http:\S+/.exec(output) ?? [];
    if (url === undefined) throw new Error(`The ${framework} example did not start.`);
    for (const [name, order] of Object.entries(REQUESTS)) {
      const headers = { 'x-request-id': name, 'x-token': 'not-for-logs' };
      await (await fetch(`${url}/orders/${order}`, { headers })).text();
    }
  } finally {
    service.kill('SIGTERM');
    await closed;
    receiver.close();
  }
  return { lines: output.trimEnd().split('\n').slice(1), spans };
}
