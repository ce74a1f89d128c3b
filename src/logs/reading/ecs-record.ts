import { restoreMovedFields } from './moved-fields.js';
import { FORMAT_VERSION, parseJson } from './parse-line.js';
import { type Fields, isObject } from './record-shape.js';

const NS_PER_MS = 1_000_000;

/** Whether this is a line of our `ecs` format, as written or with its dotted keys expanded. */
export function isEcsRecord(document: Fields): boolean {
  return isObject(document.overtime) && typeof pick(document, 'event.action') === 'string';
}

/** The fields in our own format: the reverse of `ecsLine`. */
export function fromEcs(document: Fields, around: readonly Fields[]): Fields {
  const get = (name: string): unknown => pick(document, name);
  const group = (names: Record<string, string>): Fields | undefined => {
    const found = Object.entries(names).map(([ours, theirs]) => [ours, get(theirs)] as const);
    return found[0]![1] === undefined ? undefined : Object.fromEntries(found);
  };
  const file = get('log.origin.file.name');
  const fields: Fields = {
    v: FORMAT_VERSION,
    time: get('@timestamp'),
    level: get('log.level'),
    service: get('service.name'),
    pid: get('process.pid'),
    kind: get('event.action'),
    source: get('log.logger'),
    message: get('message'),
    activity: get('overtime.activity'),
    requestId: get('http.request.id'),
    traceId: get('trace.id'),
    spanId: get('span.id'),
    parentSpanId: get('overtime.parent_span_id'),
    depth: get('overtime.depth'),
    outcome: outcomeOf(get('event.outcome'), get('message')),
    durationMs: milliseconds(get('event.duration')),
    thresholdMs: milliseconds(get('overtime.threshold')),
    args: fromText(get('overtime.args')),
    returnValue: fromText(get('overtime.return_value')),
    properties: get('labels'),
    location: typeof file === 'string' ? `${file}:${Number(get('log.origin.file.line'))}` : file,
    error: group({
      type: 'error.type',
      message: 'error.message',
      code: 'error.code',
      stack: 'error.stack_trace',
    }),
    http: group({
      method: 'http.request.method',
      route: 'overtime.route',
      url: 'url.original',
      status: 'http.response.status_code',
    }),
    db: group({
      system: 'db.system.name',
      database: 'db.namespace',
      address: 'server.address',
      port: 'server.port',
      summary: 'db.query.summary',
      statement: 'db.query.text',
      rows: 'db.response.returned_rows',
      code: 'db.response.status_code',
      batchSize: 'db.operation.batch.size',
    }),
    obstacle: group({
      kind: 'overtime.obstacle.kind',
      text: 'overtime.obstacle.text',
      requestId: 'overtime.obstacle.request_id',
    }),
  };
  const rest = fromText(get('overtime.rest'));
  const whole = { ...fields, ...(isObject(rest) && rest) };
  for (const name of ['error', 'http', 'db', 'obstacle']) {
    const [held, more] = [fields[name], whole[name]];
    if (isObject(held) && isObject(more)) whole[name] = { ...held, ...more };
  }
  restoreMovedFields(whole, around);
  return whole;
}

/** The value of a dotted name, wherever the document has dots and wherever it has objects. */
function pick(document: Fields, name: string): unknown {
  if (document[name] !== undefined) return document[name];
  for (let dot = name.indexOf('.'); dot > 0; dot = name.indexOf('.', dot + 1)) {
    const inner = document[name.slice(0, dot)];
    const value = isObject(inner) ? pick(inner, name.slice(dot + 1)) : undefined;
    if (value !== undefined) return value;
  }
  return undefined;
}

function milliseconds(nanoseconds: unknown): unknown {
  return typeof nanoseconds === 'number' ? nanoseconds / NS_PER_MS : nanoseconds;
}

function fromText(text: unknown): unknown {
  const value = typeof text === 'string' ? parseJson(text) : undefined;
  return value === undefined ? text : value;
}

/** Lines without `overtime.rest` tell the two outcomes that ECS lacks only in their message. */
function outcomeOf(outcome: unknown, message: unknown): unknown {
  if (outcome !== 'unknown') return outcome;
  return typeof message === 'string' && message.includes(' | Aborted')
    ? 'aborted'
    : 'indeterminate';
}
