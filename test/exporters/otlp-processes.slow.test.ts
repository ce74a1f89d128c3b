import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { serve } from '../support/capture.js';
import { selfSigned } from '../support/certificate.js';
import { project } from '../support/project.js';
import { receiver } from '../support/receiver.js';

const SHOP = {
  'postsharp.config.json': {
    level: 'off',
    statistics: { interval: 100 },
    request: { automatic: true },
    apply: [{ files: 'src/**' }],
  },
  'src/users.cjs': 'exports.list = function list() {};',
  'src/orders.cjs': 'exports.list = function list() {};',
  'app.cjs': `
    const cluster = require('node:cluster');
    if (cluster.isPrimary) {
      let listening = 0;
      cluster.on('listening', (_, { port }) => ++listening === 2 && console.log('port', port));
      cluster.fork(); cluster.fork();
      process.stdin.resume().on('end', () => cluster.disconnect());
    } else {
      const [users, orders] = [require('./src/users.cjs'), require('./src/orders.cjs')];
      const Koa = require('koa');
      new Koa({ proxy: true }).use(async (ctx) => {
        users.list();
        if (ctx.path === '/fail') return void (ctx.status = 500);
        if (ctx.path !== '/hang') return void (ctx.body = orders.list() ?? 'ok');
        console.log('hanging');
        await new Promise((resolve) => ctx.res.on('close', resolve));
      }).listen(0, '127.0.0.1');
    }`,
};

test.each(['cumulative', 'Delta'])(
  "%s metrics agree with the client's count, under cluster and across a restart",
  async (temporality) => {
    const { url, store, spans } = await receiver();
    const app = project(SHOP, ['koa']);
    const env = {
      OTEL_EXPORTER_OTLP_ENDPOINT: url,
      OTEL_RESOURCE_ATTRIBUTES: 'service.instance.id=pod',
      OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE: temporality,
    };
    const requests = (where) => store.total('http.server.request.duration', where);
    const headers = { 'x-forwarded-for': '203.0.113.7' };
    for (const run of [0, 1]) {
      const { child, printed, exited } = app.start(['-r', 'overtime-apm/register', 'app.cjs'], {
        env,
      });
      const [, port] = await printed(/port (\d+)/);
      const get = (path) => http.get({ host: '127.0.0.1', port, path, headers, agent: false });
      for (const round of [1, 2]) {
        // The second round falls into a later interval, and ends with the process.
        await vi.waitUntil(() => requests() === run * 16 + (round - 1) * 8, 20_000);
        for (const path of ['/', '/', '/fail', '/', '/fail', '/', '/'])
          await once((await once(get(path), 'response'))[0].resume(), 'end');
        const hanging = get('/hang').on('error', () => {});
        await printed(new RegExp(`(hanging\\s+){${round}}`));
        hanging.destroy();
      }
      child.stdin.end();
      expect(await exited).toMatchObject({ code: 0, stderr: '' });
    }
    const status = (code) => (labels) => labels['http.response.status_code'] === code;
    const inFile = (file) =>
      store.total('overtime.call.duration', (labels) => labels['code.file.path'] === file);
    expect({
      answered: requests(status(200)),
      failed: requests((labels) => labels['error.type'] !== undefined),
      errors: store.total('overtime.activity.errors'),
      cancelled: requests(status(undefined)),
      lists: ['src/users.cjs', 'src/orders.cjs'].map(inFile),
    }).toEqual({ answered: 20, failed: 8, errors: 8, cancelled: 4, lists: [32, 20] });
    const series = [...store.series.values()];
    expect(new Set(series.map(({ identity }) => identity)).size).toBe(4);
    expect(series.every(({ isDelta }) => isDelta === (temporality === 'Delta'))).toBe(true);
    expect(spans.find(({ kind }) => kind === 2).attributes['client.address']).toBe('203.0.113.7');
  },
);

const JOB = "require('overtime-apm').withActivity('job', () => {});";

test('a configured id is kept across a restart, and a thread has its own', async () => {
  const { url, store } = await receiver();
  const app = project({ 'job.cjs': JOB });
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: url,
    OTEL_RESOURCE_ATTRIBUTES: 'service.instance.id=pod',
  };
  await app.run('job.cjs', { env });
  await app.run(['-e', `${JOB} new (require('worker_threads').Worker)('./job.cjs');`], { env });
  expect([...store.series.values()].map(({ identity, total }) => [identity, total])).toEqual([
    [expect.stringMatching(/\/pod$/), 2],
    [expect.stringMatching(/\/pod-\d+-1$/), 1],
  ]);
});

test('each variable that is not honoured gives one notice', async () => {
  const collector = await receiver();
  const ignored = {
    OTEL_BSP_MAX_QUEUE_SIZE: '10',
    OTEL_EXPORTER_OTLP_HEADER: 'a=b',
    OTEL_LOGS_EXPORTER: 'console',
    OTEL_PROPAGATORS: 'b3',
    OTEL_SPAN_EVENT_COUNT_LIMIT: '-1',
  };
  const quiet = { OTEL_TRACES_EXPORTER: 'otlp', OTEL_NODE_RESOURCE_DETECTORS: 'env' };
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url, ...ignored, ...quiet };
  const code = `${JOB} require('overtime-apm').configure({ level: 'info' });`;
  const { stderr } = await project().run(['-e', code], { env });
  expect(stderr.match(/(?<=^overtime-apm: )\S+/gm).toSorted()).toEqual(Object.keys(ignored));
  expect(stderr).toContain('Did you mean "OTEL_EXPORTER_OTLP_HEADERS"?');
  expect(collector.logs).toHaveLength(2);
});

describe('NODE_USE_ENV_PROXY', () => {
  const canUseProxy = process.allowedNodeEnvironmentFlags.has('--use-env-proxy');

  /** Passes everything on to the one receiver, whatever it is asked for. */
  async function proxyTo({ url }, isStuck = false) {
    const { port } = new URL(url);
    const seen = [];
    const server = http.createServer((request, response) => {
      seen.push(request.url);
      const { method, headers, url: path } = request;
      const onward = http.request({ host: '127.0.0.1', port, method, headers, path });
      request.pipe(onward).on('response', (answer) => answer.pipe(response));
    });
    server.on('connect', (request, socket) => {
      seen.push(request.url);
      onTestFinished(() => void socket.destroy());
      socket.on('error', () => {});
      if (isStuck) return;
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      socket.pipe(net.connect(port, '127.0.0.1').on('error', () => {})).pipe(socket);
    });
    return { seen, url: await serve({ server }) };
  }

  const run = (collector, proxy, files, env) =>
    project(files).run(['--no-warnings', '-e', JOB], {
      env: {
        OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: `${collector.url}/v1/traces`,
        NODE_USE_ENV_PROXY: '1',
        ...{ http_proxy: proxy.url, https_proxy: proxy.url, no_proxy: '', NO_PROXY: '' },
        ...env,
      },
    });

  test.each(['http', 'https'])('is followed for %s, or a notice says why not', async (scheme) => {
    const tls = selfSigned();
    const collector = await receiver({ tls: scheme === 'https' && tls });
    const proxy = await proxyTo(collector);
    const env = { OTEL_EXPORTER_OTLP_CERTIFICATE: 'cert.pem' };
    const { stderr } = await run(collector, proxy, { 'cert.pem': tls.cert }, env);
    expect([collector.spans.length, proxy.seen.length, stderr]).toEqual(
      canUseProxy ? [1, 1, ''] : [1, 0, expect.stringMatching(/^.*sent directly.*\n$/)],
    );
  });

  test('leaves out the hosts of NO_PROXY', async () => {
    const collector = await receiver();
    const proxy = await proxyTo(collector);
    await run(collector, proxy, {}, { no_proxy: '127.0.0.1' });
    expect([collector.spans.length, proxy.seen]).toEqual([1, []]);
  });

  test('with a tunnel that never opens, the proxy is named and the process still ends', async () => {
    const collector = await receiver({ tls: selfSigned() });
    const proxy = await proxyTo(collector, true);
    const files = { 'postsharp.config.json': { flushTimeout: '1500ms' } };
    const { code, stderr } = await run(collector, proxy, files, {
      OTEL_EXPORTER_OTLP_TIMEOUT: '200',
    });
    expect([code, stderr]).toEqual([
      0,
      expect.stringContaining(
        canUseProxy ? `through the proxy ${new URL(proxy.url).host}` : 'sent directly',
      ),
    ]);
  });
});
