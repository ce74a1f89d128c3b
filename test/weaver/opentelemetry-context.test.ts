import { expect, test } from 'vitest';
import { configWith, REGISTER, wovenProject } from './woven-project.js';

const APPLY = [{ files: 'work.js' }];

test("a body that runs in place is the parent of the application's own spans", async () => {
  const app = wovenProject(
    APPLY,
    {
      'postsharp.config.json': configWith(APPLY, { exporters: [{ type: 'opentelemetry' }] }),
      'work.js': `import { context, ROOT_CONTEXT, trace } from '@opentelemetry/api';
        import { bindActivity } from 'overtime-apm';
        // overtime-ignore
        export const span = (name) => trace.getTracer('app').startSpan(name).end();
        // A driver's pool is called like this, outside our activity and inside theirs.
        const outside = bindActivity(span);
        export function inner() { span('in inner'); setImmediate(() => span('later')); }
        export function outer() {
          inner();
          span('in outer');
          outside('outside');
          trace.getTracer('app').startActiveSpan('own', (own) => { span('in own'); own.end(); });
          context.with(ROOT_CONTEXT, () => span('detached'));
        }`,
      'main.js': `import { context, trace } from '@opentelemetry/api';
        import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
        import * as sdk from '@opentelemetry/sdk-trace-base';
        import { outer, span } from './work.js';
        const exporter = new sdk.InMemorySpanExporter();
        const spanProcessors = [new sdk.SimpleSpanProcessor(exporter)];
        trace.setGlobalTracerProvider(new sdk.BasicTracerProvider({ spanProcessors }));
        context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
        outer();
        span('after');
        await new Promise(setImmediate);
        const spans = exporter.getFinishedSpans();
        const nameOf = (id) => spans.find((each) => each.spanContext().spanId === id)?.name ?? null;
        console.log(JSON.stringify(spans.map((each) => [each.name, nameOf(each.parentSpanContext?.spanId)])));`,
    },
    ['@opentelemetry'],
  );
  const { stdout, stderr } = await app.run([...REGISTER, 'main.js']);
  expect(stderr).toBe('');
  expect(Object.fromEntries(JSON.parse(stdout))).toEqual({
    outer: null,
    inner: 'outer',
    'in inner': 'inner',
    later: 'inner',
    'in outer': 'outer',
    outside: 'outer',
    own: 'outer',
    'in own': 'own',
    detached: null,
    after: null,
  });
});
