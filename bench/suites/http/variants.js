import { productionStarter } from '../../rig/project.js';
import { CALLS, SPANS } from '../../rig/workload.js';

const RATIO = 0.01;
/** An entry and an exit line for each call, and the line that closes the request. */
const LINES = 2 * CALLS + 1;

const exactly = (count) => [count, count];
const everySpan = (requests) => ({ spans: exactly(requests * SPANS) });
const everyLine = (requests) => ({ lines: exactly(requests * LINES) });

/** The number of sampled requests is binomial: five deviations either way. */
function sampledSpans(requests) {
  const mean = requests * RATIO;
  const margin = 5 * Math.sqrt(mean);
  return { spans: [Math.floor(mean - margin) * SPANS, Math.ceil(mean + margin) * SPANS] };
}

function overOtlp(settings) {
  return ({ endpoint }) => ({
    service: 'orders',
    ...settings,
    exporters: [{ type: 'otlp', endpoint }],
  });
}

const recipe = { recorder: true, sampling: { ratio: RATIO } };

/**
 * `tracer` names a file in tracers/. `config` makes our config file. `due` says, for a number of
 * requests, the least and the most of each kind of item that must arrive; of other kinds, none.
 * With `printsLines`, standard output goes to a file, whose lines are counted.
 */
export const variants = {
  bare: { label: 'Bare', tracer: 'none', due: () => ({}) },
  otlp: {
    label: 'overtime-apm, every span',
    tracer: 'overtime',
    config: overOtlp({ level: 'warn' }),
    due: everySpan,
  },
  recipe: {
    label: 'overtime-apm, production recipe',
    tracer: 'overtime',
    config: overOtlp({ level: 'warn', ...recipe }),
    due: sampledSpans,
  },
  'recipe-info': {
    label: 'overtime-apm, the recipe at info',
    tracer: 'overtime',
    config: overOtlp({ level: 'info', ...recipe }),
    due: (requests) => ({ ...sampledSpans(requests), logs: exactly(requests) }),
  },
  starter: {
    label: 'overtime-apm, production starter',
    tracer: 'automatic',
    config: productionStarter,
    printsLines: true,
    due: (requests) => ({ lines: exactly(requests) }),
  },
  otel: { label: 'OpenTelemetry SDK', tracer: 'opentelemetry', due: everySpan },
  dd: { label: 'dd-trace', tracer: 'dd-trace', due: everySpan },
  json: {
    label: 'overtime-apm, JSON lines',
    tracer: 'overtime',
    config: ({ logFile }) => ({
      service: 'orders',
      level: 'debug',
      // Rotation would delete lines before they are counted.
      exporters: [{ type: 'file', path: logFile, maxSize: '4GB' }],
    }),
    due: everyLine,
  },
  pino: { label: 'pino-http', tracer: 'pino', due: everyLine },
};

/** The names of `all` that `--variant` asks for, after the bare app. */
export function chosenVariants(all, options) {
  return Object.keys(all).filter(
    (name) => name === 'bare' || (options.variants?.includes(name) ?? true),
  );
}
