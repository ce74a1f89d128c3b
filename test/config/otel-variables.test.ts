// The settings alone are looked at, so that a mistake here cannot send anything to the default.
import { afterEach, expect, test, vi } from 'vitest';
import { effectiveConfig } from '../../src/profiles/layers.js';
import { otlpSettings } from '../../src/profiles/otlp-environment.js';
import { otelVerdicts } from '../../src/profiles/otel-variables.js';

afterEach(() => void vi.unstubAllEnvs());

const [FILE, GENERAL] = ['http://file.invalid', 'http://general.invalid'];

test.each([
  [{ ENDPOINT: 'me:opensesame@vendor.invalid:4318' }, undefined, []],
  [{ ENDPOINT: '"https://vendor.invalid"' }, undefined, []],
  [{ ENDPOINT: 'grpc://vendor.invalid', HEADERS: 'key=1' }, FILE, []],
  [{ ENDPOINT: 'vendor.invalid' }, FILE, [FILE, FILE]],
  [{ ENDPOINT: 'vendor.invalid', TRACES_HEADERS: 'key=1' }, FILE, [FILE]],
  [
    { TRACES_ENDPOINT: 'vendor.invalid', TRACES_HEADERS: 'key=1', ENDPOINT: GENERAL },
    FILE,
    [GENERAL],
  ],
  [{ TRACES_ENDPOINT: 'vendor.invalid', LOGS_ENDPOINT: GENERAL }, undefined, [GENERAL]],
])(
  '%j, with the endpoint %s in the file, goes only where it was meant to',
  (env, endpoint, origins) => {
    for (const [name, value] of Object.entries(env))
      vi.stubEnv(`OTEL_EXPORTER_OTLP_${name}`, value);
    const { targets } = otlpSettings(
      { type: 'otlp', endpoint, signals: ['traces', 'logs'] },
      false,
    );
    expect(Object.values(targets).map(({ url }) => new URL(url).origin)).toEqual(origins);
    const [{ text }] = otelVerdicts(['otlp']).filter(({ name }) =>
      name.endsWith(`OTLP_${Object.keys(env)[0]}`),
    );
    expect(text).toMatch(/must be a URL that starts with http/);
    expect(text).not.toContain('opensesame');
  },
);

/** The specification's variables for an SDK with an OTLP exporter, each with a value that asks for something. */
const HONOURED = {
  SERVICE_NAME: 'shop',
  RESOURCE_ATTRIBUTES: 'a=b',
  SDK_DISABLED: 'false',
  PROPAGATORS: 'none',
  TRACES_SAMPLER: 'traceidratio',
  TRACES_SAMPLER_ARG: '0.5',
  METRIC_EXPORT_INTERVAL: '500',
  METRIC_EXPORT_TIMEOUT: '5',
  EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE: 'LowMemory',
  ...Object.fromEntries([
    ...['BSP', 'BLRP'].flatMap((part) =>
      ['SCHEDULE_DELAY', 'EXPORT_TIMEOUT', 'MAX_EXPORT_BATCH_SIZE'].map((name) => [
        `${part}_${name}`,
        '5',
      ]),
    ),
    ...['', 'SPAN_', 'LOGRECORD_'].flatMap((part) =>
      ['COUNT', 'VALUE_LENGTH'].map((name) => [`${part}ATTRIBUTE_${name}_LIMIT`, '5']),
    ),
    ...['SPAN_EVENT', 'SPAN_LINK', 'EVENT_ATTRIBUTE', 'LINK_ATTRIBUTE'].map((name) => [
      `${name}_COUNT_LIMIT`,
      '5',
    ]),
  ]),
};
const NOTICED = {
  BSP_MAX_QUEUE_SIZE: '5',
  BLRP_MAX_QUEUE_SIZE: '5',
  LOG_LEVEL: 'debug',
  CONFIG_FILE: 'a.yaml',
  TRACES_EXPORTER: 'zipkin',
  METRICS_EXPORTER: 'otlp,prometheus',
  METRICS_EXEMPLAR_FILTER: 'always_on',
  EXPORTER_OTLP_INSECURE: 'true',
  EXPORTER_OTLP_LOGS_PROTOCOL: 'http/json',
  SEMCONV_STABILITY_OPT_IN: 'http/dup',
  EXPORTER_OTLP_METRICS_DEFAULT_HISTOGRAM_AGGREGATION: 'base2_exponential_bucket_histogram',
};

test('each standard variable is honoured or has a notice', () => {
  for (const [name, value] of Object.entries({ ...HONOURED, ...NOTICED }))
    vi.stubEnv(`OTEL_${name}`, value);
  effectiveConfig({});
  expect(otlpSettings({ type: 'otlp', endpoint: FILE }, false)).toMatchObject({
    temporality: 'delta',
    targets: { logs: { timeoutMs: 5, delayMs: 5, maxBatchItems: 5 }, metrics: { timeoutMs: 5 } },
  });
  const verdicts = otelVerdicts(['otlp']);
  const named = (kind) =>
    verdicts.filter((each) => each.kind === kind).map(({ name }) => name.slice(5));
  expect([named('honoured'), named('notice')]).toEqual(
    [HONOURED, NOTICED].map((each) => Object.keys(each).toSorted()),
  );
});
