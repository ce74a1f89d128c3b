import { join } from 'node:path';
import { expect, test } from 'vitest';
import { treeOf } from '../exporters/opentelemetry-scenario.js';
import { project, repository } from '../support/project.js';
import { receiver } from '../support/receiver.js';

test('the OpenTelemetry example gives the trace that its README shows', async () => {
  const collector = await receiver();
  const file = (name) => join(repository, 'examples/opentelemetry', name);
  const server = project().start(['--import', file('telemetry.js'), file('server.js')], {
    env: {
      PORT: '0',
      OVERTIME_CONFIG: file('postsharp.config.json'),
      OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    },
  });

  const [url] = await server.printed(/http:\S+/);
  expect(await (await fetch(url)).json()).toEqual({ currency: 'ISK', price: 2798.6 });
  server.child.kill('SIGINT');

  expect(await server.exited).toMatchObject({ code: 0, stderr: '' });
  expect(server.output.stdout).toContain('quote("ISK") | Overtime');
  expect(treeOf(collector.spans)).toEqual([
    'GET /quotes/:currency',
    '  quote',
    '    GET',
    '      GET /rates/:currency',
    '    round',
  ]);
  expect(collector.spans.find((span) => span.name === 'quote').attributes).toMatchObject({
    'quote.currency': 'ISK',
    'overtime.threshold_ms': 200,
  });
});
