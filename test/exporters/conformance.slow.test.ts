// What every exporter promises, each in a process of its own.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { jsonLines, project } from '../support/project.js';
import { receiver } from '../support/receiver.js';

const stdout = ({ result }) => result.stdout;
const file = ({ path }) => readFileSync(path('out.log'), 'utf8');
const asLines = (items) =>
  items
    .map((item) => JSON.stringify(item, (_key, value) => (typeof value === 'bigint' ? 0 : value)))
    .join('\n');

/** `make` is an expression for the exporter, which may use `level`. `read` gives all that it put out. */
const exporters = {
  'console text': { make: `{ type: 'console', level }`, read: stdout },
  'console json': { make: `{ type: 'console', format: 'json', level }`, read: stdout },
  'file json': { make: `{ type: 'file', path: 'out.log', stats: false, level }`, read: file },
  'file text': { make: `{ type: 'file', path: 'out.log', format: 'text', level }`, read: file },
  'file ecs': { make: `{ type: 'file', path: 'out.log', format: 'ecs', level }`, read: file },
  otlp: {
    make: `{ type: 'otlp', endpoint: process.argv[2], signals: ['logs', 'traces'], level }`,
    read: ({ collector }) => asLines([...collector.logs, ...collector.spans]),
  },
  pino: {
    make: `require('overtime-apm/pino').pinoExporter(require('pino')({ level: 'trace' }), { level })`,
    read: stdout,
  },
  winston: {
    make: `require('overtime-apm/winston').winstonExporter(
      require('winston').createLogger({ level: 'silly', transports: [new (require('winston').transports.Console)()] }),
      { level })`,
    read: stdout,
  },
  memory: {
    make: `((memory) => {
      process.on('exit', () => [...memory.records, ...memory.spans].forEach(print));
      return memory;
    })(require('overtime-apm/testing').memoryExporter({ level }))`,
    read: stdout,
  },
  opentelemetry: {
    make: `((sdk) => {
      const exporter = {
        export(spans, done) {
          for (const { name, attributes, events, status } of spans) print({ name, attributes, events, status });
          done({ code: 0 });
        },
      };
      const spanProcessors = [new sdk.BatchSpanProcessor(exporter)];
      require('@opentelemetry/api').trace.setGlobalTracerProvider(new sdk.BasicTracerProvider({ spanProcessors }));
      return { type: 'opentelemetry' };
    })(require('@opentelemetry/sdk-trace-base'))`,
    read: stdout,
    takesRecords: false,
  },
};

const scenario = (make) => `
  const apm = require('overtime-apm');
  const print = (item) => require('node:fs').writeSync(1, JSON.stringify(item) + '\\n');
  const level = 'info';
  const throwing = { name: 'throwing', log() { throw new Error('first'); } };
  const rejecting = { name: 'rejecting', span: () => Promise.reject(new Error('second')) };
  apm.configure({ level: 'debug', exporters: [throwing, rejecting, ${make}] });

  const logger = apm.getLogger('app');
  const cycle = { big: 1n, lone: '\\ud800', huge: Array(1e5).fill('x'.repeat(1e4)) };
  cycle.self = cycle;
  const signIn = apm.wrap(function signIn(user, password, extra) {
    throw new Error('refused\\nFORGED \\x1b[2J at https://me:hunter2@db.test/?token=hunter2');
  });

  (async () => {
    apm.withActivity('job', () => {
      logger.debug('BELOW-LEVEL');
      logger.info('AT-LEVEL {ApiKey}', 'hunter2');
      try { signIn({ name: 'ada\\nFORGED', token: 'hunter2' }, 'hunter2', cycle); } catch {}
    }, { requestId: 'request-1' });
    await apm.flush();
    await apm.flush();
    console.error(JSON.stringify(apm.diagnostics()));
    try { apm.withActivity('AFTER-FLUSH', () => { throw new Error('late'); }); } catch {}
    if (process.argv[3] !== 'shutdown') return;
    await apm.shutdown();
    await apm.shutdown();
    apm.withActivity('AFTER-SHUTDOWN', () => logger.error('AFTER-SHUTDOWN'));
  })();`;

describe.each(Object.entries(exporters))('%s', (_name, { make, read, takesRecords = true }) => {
  test.each(['shutdown', 'natural exit'])('conforms, up to a %s', async (ending) => {
    const collector = await receiver();
    const { run, path } = project({ 'app.cjs': scenario(make) }, [
      'pino',
      'winston',
      '@opentelemetry',
    ]);
    const result = await run(['app.cjs', collector.url, ending]);
    const output = read({ result, path, collector });
    const [throwing, rejecting, status] = jsonLines(result.stderr)[0].exporters;

    expect(result.code, 'lets the process end').toBe(0);
    expect(output, 'delivers beside failing exporters').toMatch(/signIn.*refused/);
    expect(output, 'carries the request id').toContain('request-1');
    expect(output.includes('AT-LEVEL'), 'takes its level').toBe(takesRecords);
    expect(output, 'takes nothing below it').not.toContain('BELOW-LEVEL');
    expect(output, 'keeps secrets out').not.toContain('hunter2');
    expect(output, 'lets no input forge a line').not.toMatch(/^FORGED/m);
    expect(output, 'lets no input drive a terminal').not.toContain('\x1b');
    expect(output.length, 'is bounded').toBeLessThan(50_000);
    expect(status, 'has nothing left after a flush').toMatchObject({ dropped: 0, pending: 0 });
    expect(status.exported, 'counts what it exports').toBeGreaterThanOrEqual(2);
    expect(output, 'delivers everything at the end').toContain('AFTER-FLUSH');
    expect(output, 'takes nothing after a shutdown').not.toContain('AFTER-SHUTDOWN');
    expect([throwing.failure, rejecting.failure, status.failure]).toEqual([
      'first',
      'second',
      undefined,
    ]);
    expect(result.stderr.match(/^overtime-apm: .*/gm), 'gives no notice of its own').toEqual([
      'overtime-apm: The exporter "throwing" failed and is switched off: first',
      'overtime-apm: The exporter "rejecting" failed and is switched off: second',
    ]);
  });
});
