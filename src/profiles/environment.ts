import type * as v from 'valibot';
import { noticeOnce } from '../activity/notice.js';
import { ConfigError } from './config-error.js';
import { ValueReader } from './read-value.js';
import type { Config } from './schema.js';
import { duration, flag, level, oneOf } from './value-schemas.js';

const SAMPLERS = ['always_on', 'always_off', 'traceidratio'].flatMap((name) => [
  name,
  `parentbased_${name}`,
]);

/** The variables that were asked for, each with what is wrong with it, if anything. */
export const askedFor = new Map<string, string | undefined>();

/** Empty means unset. Asking this does not count as making use of the variable. */
export function isSet(name: string): boolean {
  return Boolean(process.env[name]?.trim());
}

/** A variable's value, if it is set. */
export function variable(name: string): string | undefined {
  if (!askedFor.has(name)) askedFor.set(name, undefined);
  return process.env[name]?.trim() || undefined;
}

/** Gives the one notice of a variable that is not honoured. `text` begins with its name. */
export function objectTo(name: string, text: string): void {
  askedFor.set(name, text);
  noticeOnce(text);
}

function read<T>(
  name: string,
  schema: v.GenericSchema<unknown, T>,
  onProblem: (text: string) => void,
): T | undefined {
  if (variable(name) === undefined) return undefined;
  const reader = new ValueReader('.');
  const value = reader.read(schema, variable(name), [name]);
  if (reader.problems[0] === undefined) return value;
  onProblem(reader.problems[0].text);
  return undefined;
}

/** An `OTEL_` variable. As the specification asks, an invalid one warns and is ignored. */
export function otelVariable<T>(name: string, schema: v.GenericSchema<unknown, T>): T | undefined {
  return read(`OTEL_${name}`, schema, (text) => objectTo(`OTEL_${name}`, `${text} It is ignored.`));
}

/** An `OTEL_` variable that holds `key=value` pairs, percent-encoded and separated by commas. */
export function otelPairs(name: string): Record<string, string> {
  try {
    const pairs = (variable(`OTEL_${name}`) ?? '').split(',').filter((pair) => pair.trim() !== '');
    return Object.fromEntries(
      pairs.map((pair) =>
        /^([^=]+)=(.*)$/s
          .exec(pair)!
          .slice(1)
          .map((part) => decodeURIComponent(part.trim())),
      ),
    ) as Record<string, string>;
  } catch {
    objectTo(
      `OTEL_${name}`,
      `OTEL_${name} must be percent-encoded key=value pairs, separated by commas. It is ignored.`,
    );
    return {};
  }
}

/** An `OTEL_` variable that holds words, separated by commas. */
export function otelWords(name: string): string[] {
  const words = (variable(`OTEL_${name}`) ?? '').toLowerCase().split(',');
  return words.map((word) => word.trim()).filter((word) => word !== '');
}

/** Whether `traceparent` and `tracestate` are read and sent. */
export function usesTraceContext(): boolean {
  return otelWords('PROPAGATORS').join() !== 'none';
}

export function isOtelDisabled(): boolean {
  return otelVariable('SDK_DISABLED', flag) === true;
}

function samplerRatio(): number {
  const name = 'OTEL_TRACES_SAMPLER_ARG';
  const ratio = Number(variable(name) ?? 1);
  if (ratio >= 0 && ratio <= 1) return ratio;
  objectTo(name, `${name} must be a number from 0 to 1. It is ignored.`);
  return 1;
}

function sampling(): Config['sampling'] {
  const sampler = otelVariable('TRACES_SAMPLER', oneOf(SAMPLERS));
  if (sampler === undefined) return undefined;
  const respectParent = sampler.startsWith('parentbased_');
  // Whoever asks for always_off wants no spans, not the slow ones.
  if (sampler.endsWith('off')) return { ratio: 0, respectParent, keepSlowAndFailed: false };
  return { ratio: sampler.endsWith('on') ? 1 : samplerRatio(), respectParent };
}

/** What the environment lays over the config file. */
export function environmentConfig(file: Config): Config {
  const interval =
    file.statistics === false ? undefined : otelVariable('METRIC_EXPORT_INTERVAL', duration(100));
  return {
    service: variable('OTEL_SERVICE_NAME') ?? otelPairs('RESOURCE_ATTRIBUTES')['service.name'],
    level: read('OVERTIME_LEVEL', level, (text) => {
      throw new ConfigError(text);
    }),
    sampling: sampling(),
    statistics: interval === undefined ? undefined : { interval },
  };
}
