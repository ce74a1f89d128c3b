import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { expect, onTestFinished, test } from 'vitest';
import { serve } from '../support/capture.js';
import { selfSigned } from '../support/certificate.js';
import { command, project } from '../support/project.js';
import { receiver } from '../support/receiver.js';

const check = (args, env, files = {}) => project(files).run([command, 'check', ...args], { env });

const answering = (status, body, headers) =>
  serve((_request, response) => response.writeHead(status, headers).end(body));

async function closedPort() {
  const server = http.createServer();
  const url = await serve({ server });
  await once(server.close(), 'close');
  return url;
}

async function http2Only() {
  const server = http2.createServer().on('sessionError', () => {});
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `http://127.0.0.1:${server.address().port}`;
}

test('one marked item of each signal arrives, and each variable is accounted for', async () => {
  const collector = await receiver();
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    OTEL_EXPORTER_OTLP_HEADERS: 'api-key=opensesame',
    OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE: 'delta',
    OTEL_RESOURCE_ATTRIBUTES: 'service.name=shop,service.instance.id=pod',
    OTEL_LOGS_EXPORTER: 'console',
    OTEL_NODE_RESOURCE_DETECTORS: 'env',
  };
  const { stdout: quiet } = await check([], env);
  expect(collector.requests).toEqual([]);
  expect(quiet).toMatch(/TEMPORALITY_PREFERENCE +is honoured/);
  expect(quiet).toMatch(/OTEL_LOGS_EXPORTER +is not honoured: only otlp and none/);
  expect(quiet).toMatch(/OTEL_NODE_RESOURCE_DETECTORS +has no effect/);

  const { code, stdout } = await check(['--send'], env);
  const { spans, logs, metrics, requests } = collector;
  expect([code, stdout.match(/Accepted: HTTP 200/g).length, requests.length]).toEqual([0, 3, 3]);
  const marked = { attributes: { 'overtime.check': true } };
  const traceId = /in the trace (\w+)/.exec(stdout)[1];
  expect({ spans, logs, metrics }).toMatchObject({
    spans: [{ ...marked, traceId, resource: { 'service.name': 'shop' } }],
    logs: [{ attributes: { 'overtime.source': 'overtime.check' }, traceId }],
    metrics: [{ histogram: { aggregationTemporality: 1, dataPoints: [marked] } }],
  });
  expect(metrics[0].resource['service.instance.id']).not.toBe('pod');
  expect(requests[0].headers['api-key']).toBe('opensesame');
  expect(stdout).not.toContain('opensesame');
});

test('each failure is told with its cure', async () => {
  const tls = selfSigned();
  const secure = await receiver({ tls });
  const mutual = await receiver({ tls: { ...tls, ca: tls.cert, requestCert: true } });
  const plain = await answering(200);
  const cases = [
    [await answering(404), {}, /HTTP 404\n.*Check the path/],
    [await http2Only(), {}, /No answer.*\n.*speaks gRPC/],
    [await answering(415, '', { 'content-type': 'application/grpc' }), {}, /speaks gRPC/],
    [await answering(401), {}, /HTTP 401\n.*No key was sent/],
    [
      await answering(403, 'bad: opensesame'),
      { headers: { key: 'opensesame' } },
      /\[redacted\]\n.*sent: key/,
    ],
    [await answering(407), {}, /Check the proxy/],
    [await answering(200, '<html><title>Sign in</title>'), {}, /Sign in.*\n.*sign-in page/],
    [
      await answering(400, 'only delta is taken'),
      { signals: ['metrics'] },
      /TEMPORALITY_PREFERENCE/,
    ],
    [await answering(302, '', { location: '/login' }), {}, /302 to \S+login.*\n.*key is missing/],
    [secure.url, {}, /self-signed.*\n.*not trusted/],
    [mutual.url, { certificate: 'cert.pem' }, /No answer.*\n.*client certificate/],
    [secure.url.replace('https', 'http'), {}, /may want https/],
    [plain.replace('http', 'https'), {}, /does not speak TLS/],
    [await answering(400, 'no'), {}, /HTTP 400 no\n  logs/],
    [await closedPort(), {}, /ECONNREFUSED.*\n.*Nothing listens there.*http_proxy is not used/],
  ];
  const exporters = cases.map(([endpoint, more]) => ({
    type: 'otlp',
    endpoint,
    signals: ['traces'],
    ...more,
  }));
  const files = { 'postsharp.config.json': { exporters }, 'cert.pem': tls.cert };
  const { code, stdout, stderr } = await check(
    ['--send'],
    { http_proxy: plain, NODE_USE_ENV_PROXY: '' },
    files,
  );
  expect(stdout.split(/^ {2}traces/m).slice(1)).toEqual(
    cases.map(([, , text]) => expect.stringMatching(text)),
  );
  expect([code, stderr.match(/did not arrive/g).length]).toEqual([1, cases.length]);
});

test('a key in the endpoint is not shown, even where the receiver repeats it', async () => {
  const url = await serve((request, response) => response.writeHead(401).end(`no ${request.url}`));
  const endpoint = `${url}/otlp/opensesame39Tn37kQpLm2xYt8Rw?k=opensesame%2B1&license=opensesame2`;
  const { stdout, stderr } = await check(['--send'], { OTEL_EXPORTER_OTLP_ENDPOINT: endpoint });
  expect(stdout).toContain('HTTP 401 no /otlp/[redacted]/v1/traces?k=[redacted]');
  expect(stdout + stderr).not.toContain('opensesame');
});

test('with no otlp exporter nothing is sent', async () => {
  const { url, requests } = await receiver();
  const files = { 'postsharp.config.json': { exporters: ['console'] } };
  const { code, stdout, stderr } = await check(
    ['--send'],
    { OTEL_EXPORTER_OTLP_ENDPOINT: url },
    files,
  );
  expect([code, requests, stderr]).toEqual([1, [], expect.stringContaining('Nothing was sent')]);
  expect(stdout).toMatch(/ENDPOINT +is not honoured: the config has no otlp exporter/);
});
