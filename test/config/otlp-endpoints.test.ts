// The settings alone are looked at, so that a mistake here cannot send anything to the default.
import { afterEach, expect, test, vi } from 'vitest';
import { otlpSettings } from '../../src/profiles/otlp-environment.js';
import { otelVerdicts } from '../../src/profiles/otel-variables.js';

afterEach(() => void vi.unstubAllEnvs());

const [FILE, GENERAL] = ['http://file.invalid', 'http://general.invalid'];

test.each([
  [{ ENDPOINT: 'me:opensesame@vendor.invalid:4318' }, undefined, []],
  [{ ENDPOINT: '"https://vendor.invalid"' }, undefined, []],
  [{ ENDPOINT: 'grpc://vendor.invalid', HEADERS: 'key=1' }, FILE, []],
  [{ ENDPOINT: 'vendor.invalid' }, FILE, [FILE, FILE]],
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
