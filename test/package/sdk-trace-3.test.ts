import { expect, test } from 'vitest';
import {
  app,
  config,
  expectOneJoinedTrace,
  telemetry,
} from '../exporters/opentelemetry-scenario.js';
import { receiver } from '../support/receiver.js';
import { installed, pinned } from './installed.js';

const { NODE_24, CI } = process.env;

const SDK = [
  ...['sdk-trace', 'core', 'context-async-hooks'].map((name) => `${name}@3.1.2`),
  ...['instrumentation', 'instrumentation-http', 'exporter-trace-otlp-proto'].map(
    (name) => `${name}@0.302.0`,
  ),
  'instrumentation-undici@0.35.1',
  'api@1.10.0',
].map((name) => `@opentelemetry/${name}`);

test('on Node 24, activities join the spans of sdk-trace 3 and its instrumentation', async ({
  skip,
}) => {
  skip(!NODE_24 && !CI, 'Set NODE_24 to the path of a Node 24 binary to run this test.');
  expect(NODE_24, 'NODE_24 must be the path of a Node 24 binary').toBeTruthy();
  const provider = `(({ TracerProvider, BatchSpanProcessor }) =>
    new TracerProvider({ spanProcessors: [new BatchSpanProcessor({ exporter })] })
  )(require('@opentelemetry/sdk-trace'))`;
  const { shell } = await installed(
    { 'postsharp.config.json': config, 'telemetry.cjs': telemetry(provider), 'app.cjs': app },
    [...SDK, pinned('express')],
  );

  for (const order of ['./telemetry.cjs overtime-apm', 'overtime-apm ./telemetry.cjs']) {
    const { url, spans } = await receiver();
    const output = await shell(`"${NODE_24}" app.cjs ${order}`, {
      OTEL_EXPORTER_OTLP_ENDPOINT: url,
    });
    expect(output.stderr).toBe('');
    expectOneJoinedTrace(output.stdout, spans);
  }
});
