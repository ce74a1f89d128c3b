import { expect, test } from 'vitest';
import {
  app,
  config,
  expectOneJoinedTrace,
  telemetry,
} from '../exporters/opentelemetry-scenario.js';
import { project } from '../support/project.js';
import { receiver } from '../support/receiver.js';

const sdk = telemetry(`(({ BasicTracerProvider, BatchSpanProcessor }) => new BasicTracerProvider({
    spanProcessors: [new BatchSpanProcessor(exporter, { scheduledDelayMillis: 5 })],
  }))(require('@opentelemetry/sdk-trace-base'))`);

test("an automatic request joins the span of the application's own instrumentation", async () => {
  const collector = await receiver();
  const { code, stdout } = await project(
    {
      'postsharp.config.json': { ...config, request: { automatic: true } },
      'telemetry.cjs': sdk,
      'app.cjs': app.replace('.use(middleware)', ''),
    },
    ['express', '@opentelemetry'],
  ).run(['--require', 'overtime-apm/register', 'app.cjs', './telemetry.cjs'], {
    env: { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url },
  });
  expect(code).toBe(0);
  expectOneJoinedTrace(stdout, collector.spans);
});
