import { askedFor, isSet, otelWords } from './environment.js';
import { suggestion } from './spelling.js';

/** What becomes of one `OTEL_` variable that is set. It never has the value, which may be a key. */
export interface Verdict {
  readonly name: string;
  /** An `idle` one does not concern this set-up, and gives no notice. */
  readonly kind: 'honoured' | 'notice' | 'idle';
  /** Of a notice, whole sentences that begin with the name. */
  readonly text: string;
}

const DESTINATION = /^(?:EXPORTER_OTLP_(?:\w+_)?ENDPOINT|(?:TRACES|LOGS|METRICS)_EXPORTER)$/;
/** The families of names that concern an exporter such as ours. */
const STANDARD =
  /^(?:EXPORTER_OTLP|BSP|BLRP|METRICS?|TRACES|LOGS|SPAN|LOGRECORD|EVENT|LINK|ATTRIBUTE)_/;
/** Those of them that are known, and yet are not read in every set-up. */
const KNOWN = [
  /^EXPORTER_OTLP_(?:(?:TRACES|LOGS|METRICS|PROFILES)_)?(?:ENDPOINT|HEADERS|TIMEOUT|COMPRESSION|PROTOCOL)$/,
  /^EXPORTER_OTLP_(?:(?:TRACES|LOGS|METRICS|PROFILES)_)?(?:(?:CLIENT_)?CERTIFICATE|CLIENT_KEY)$/,
  /^(?:BSP|BLRP)_(?:SCHEDULE_DELAY|MAX_EXPORT_BATCH_SIZE|EXPORT_TIMEOUT)$/,
  /^(?:METRIC_EXPORT_(?:INTERVAL|TIMEOUT)|TRACES_SAMPLER_ARG)$/,
];

/** What the `otlp` exporter cannot do: the names, the values that ask for nothing new, and why. */
const UNSUPPORTED: readonly [name: RegExp, met: readonly string[], why: string][] = [
  [
    /^(?:TRACES|LOGS|METRICS)_EXPORTER$/,
    ['otlp', 'none'],
    'only otlp and none are known, so the signal is still sent over OTLP. Other exporters go in the config file',
  ],
  [/^(?:BSP|BLRP)_MAX_QUEUE_SIZE$/, [], 'the queue is bounded in bytes, by maxQueueSize'],
  [/^EXPORTER_OTLP_(?:[A-Z]+_)?INSECURE$/, [], "it is for gRPC. The endpoint's scheme decides"],
  [
    /^EXPORTER_OTLP_METRICS_DEFAULT_HISTOGRAM_AGGREGATION$/,
    ['explicit_bucket_histogram'],
    'histograms have explicit buckets',
  ],
  [/^METRICS_EXEMPLAR_FILTER$/, ['always_off'], 'metrics have no exemplars'],
  [/^LOG_LEVEL$/, ['info'], 'notices have no levels. OVERTIME_LEVEL sets that of the records'],
  [/^(?:EXPERIMENTAL_)?CONFIG_FILE$/, [], 'settings come from postsharp.config.json'],
  [/^ENTITIES$/, [], 'the resource comes from OTEL_RESOURCE_ATTRIBUTES'],
  [/^SEMCONV_STABILITY_OPT_IN$/, ['http', 'database'], 'only the stable conventions are sent'],
  [/^INSTRUMENTATION_HTTP_KNOWN_METHODS$/, [], 'the known methods are those of the conventions'],
];

type Finding = [kind: Verdict['kind'], text: string];

const HONOURED: Finding = ['honoured', ''];
const FOR_OTHERS: Finding = ['idle', "it is for OpenTelemetry's own packages"];

function notHonoured(name: string, why: string): Finding {
  return ['notice', `OTEL_${name} is not honoured: ${why}.`];
}

function ofPropagators(hasSdk: boolean): Finding {
  const words = otelWords('PROPAGATORS');
  // With the `opentelemetry` exporter, the SDK's own propagators make the headers.
  if (hasSdk || ['none', 'tracecontext'].includes(words.join())) return HONOURED;
  const why = 'only tracecontext and none are known. W3C trace context is used, and nothing else';
  return words.includes('tracecontext')
    ? ['notice', `OTEL_PROPAGATORS is honoured in part: ${why}.`]
    : notHonoured('PROPAGATORS', why);
}

function withOtlp(name: string): Finding {
  const [, met, why] = UNSUPPORTED.find(([pattern]) => pattern.test(name)) ?? [];
  if (met !== undefined)
    return otelWords(name).every((word) => met.includes(word)) ? HONOURED : notHonoured(name, why!);
  if (askedFor.has(`OTEL_${name}`)) return HONOURED;
  if (KNOWN.some((pattern) => pattern.test(name)))
    return ['idle', 'another setting takes its place, or what it sets is off'];
  if (!STANDARD.test(name)) return FOR_OTHERS;
  const hint = suggestion(`OTEL_${name}`, [...askedFor.keys()]);
  return ['notice', `OTEL_${name} is not a known variable.${hint}`];
}

function withoutOtlp(name: string, types: readonly unknown[]): Finding {
  const why = 'the config has no otlp exporter';
  if (DESTINATION.test(name)) {
    if (types.includes('opentelemetry')) return FOR_OTHERS;
    const isMet = (word: string): boolean =>
      word === 'none' || (word === 'console' && name === 'LOGS_EXPORTER' && types.includes(word));
    const words = otelWords(name);
    if (words.every(isMet)) return HONOURED;
    const wantsOtlp = name.endsWith('ENDPOINT') || words.includes('otlp');
    return notHonoured(name, wantsOtlp ? why : 'exporters are chosen in the config file');
  }
  if (askedFor.has(`OTEL_${name}`)) return HONOURED;
  return STANDARD.test(name) || name === 'SDK_DISABLED' ? ['idle', why] : FOR_OTHERS;
}

function findingOn(name: string, types: readonly unknown[]): Finding {
  const problem = askedFor.get(`OTEL_${name}`);
  if (problem !== undefined) return ['notice', problem];
  if (name === 'PROPAGATORS') return ofPropagators(types.includes('opentelemetry'));
  return types.includes('otlp') ? withOtlp(name) : withoutOtlp(name, types);
}

export function otelVariableNames(): string[] {
  return Object.keys(process.env)
    .filter((name) => name.startsWith('OTEL_') && isSet(name))
    .toSorted();
}

/** Goes through the `OTEL_` variables, once the exporters of these `types` have had their settings. */
export function otelVerdicts(types: readonly unknown[]): Verdict[] {
  return otelVariableNames().map((name) => {
    const [kind, text] = findingOn(name.slice('OTEL_'.length), types);
    return { name, kind, text };
  });
}
