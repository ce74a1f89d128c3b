import { askedFor, otelWords } from './environment.js';
import { suggestion } from './spelling.js';

/** What becomes of one `OTEL_` variable that is set. It never has the value, which may be a key. */
export interface Verdict {
  readonly name: string;
  /** An `idle` one does not concern this set-up, and gives no notice. */
  readonly kind: 'honoured' | 'notice' | 'idle';
  /** Of a notice, whole sentences that begin with the name. */
  readonly text: string;
}

const DESTINATION = /^(?:EXPORTER_OTLP_(?:(?:TRACES|LOGS|METRICS)_)?ENDPOINT|[A-Z]+_EXPORTER)$/;
const STANDARD =
  /^(?:EXPORTER_OTLP_|BSP_|BLRP_|METRICS?_|TRACES_|LOGS_EXPORTER$|(?:SPAN|LOGRECORD|EVENT|LINK|ATTRIBUTE)_\w+_LIMIT$)/;
const SPELT_WELL =
  /^(?:EXPORTER_OTLP_(?:(?:TRACES|LOGS|METRICS)_)?(?:ENDPOINT|HEADERS|TIMEOUT|COMPRESSION|PROTOCOL|CERTIFICATE|CLIENT_(?:KEY|CERTIFICATE))|EXPORTER_OTLP_PROFILES_\w+|(?:BSP|BLRP|METRIC)_EXPORT_TIMEOUT|(?:BSP|BLRP)_(?:SCHEDULE_DELAY|MAX_EXPORT_BATCH_SIZE)|(?:TRACES|LOGS|METRICS)_EXPORTER|TRACES_SAMPLER_ARG)$/;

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

function findingOn(name: string, types: readonly unknown[], asked: readonly string[]): Finding {
  const problem = askedFor.get(`OTEL_${name}`);
  if (problem !== undefined) return ['notice', problem];
  const hasSdk = types.includes('opentelemetry');
  if (name === 'PROPAGATORS') return ofPropagators(hasSdk);
  const unsupported = UNSUPPORTED.find(([pattern]) => pattern.test(name));
  const isAsked = asked.includes(`OTEL_${name}`);
  if (types.includes('otlp')) {
    if (unsupported !== undefined) {
      const [, met, why] = unsupported;
      return otelWords(name).every((word) => met.includes(word))
        ? HONOURED
        : notHonoured(name, why);
    }
    if (isAsked) return HONOURED;
    if (SPELT_WELL.test(name))
      return ['idle', 'another setting takes its place, or it is not used'];
    if (STANDARD.test(name))
      return [
        'notice',
        `OTEL_${name} is not a known variable.${suggestion(`OTEL_${name}`, asked)}`,
      ];
  } else if (DESTINATION.test(name) && !hasSdk && otelWords(name).join() !== 'none') {
    return notHonoured(name, 'the config has no otlp exporter');
  } else if (
    unsupported !== undefined ||
    (STANDARD.test(name) && !isAsked) ||
    DESTINATION.test(name)
  ) {
    return ['idle', 'the config has no otlp exporter'];
  }
  return isAsked ? HONOURED : ['idle', "it is for OpenTelemetry's own packages"];
}

export function otelVariableNames(): string[] {
  return Object.keys(process.env)
    .filter((name) => name.startsWith('OTEL_') && process.env[name]!.trim() !== '')
    .toSorted();
}

/** Goes through the `OTEL_` variables, once the exporters of these `types` have had their settings. */
export function otelVerdicts(types: readonly unknown[]): Verdict[] {
  const asked = [...askedFor.keys()];
  return otelVariableNames().map((name) => {
    const [kind, text] = findingOn(name.slice('OTEL_'.length), types, asked);
    return { name, kind, text };
  });
}
