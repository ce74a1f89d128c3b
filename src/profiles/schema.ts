import * as v from 'valibot';
import { applyRuleSchema } from './apply-schema.js';
import { exporterSchema } from './exporter-schema.js';
import { duration, flag, headerName, level, oneOf, setting, text, whole } from './value-schemas.js';

const RATIO = 'a number from 0 to 1, such as 0.05';
const MATCH = 'a path with an optional method, such as "/health" or "POST /checkout/**"';
const THRESHOLD = 'a duration, such as 200, "200ms" or "1.5s", up to 24 days, or "auto"';
const REPEATS = 'a whole number above 0, or "all"';

const profileSchema = v.strictObject({
  extends: setting(text, 'The profile to inherit from. Default: Default.'),
  executionTimeThreshold: setting(
    v.union([duration(), oneOf(['auto'])], THRESHOLD),
    'A longer call is overtime. 0 means never, and "auto" learns one for each call site. Default: 1000 ms.',
  ),
  level: setting(level, 'Of Starting, Succeeded and the await markers. Default: debug.'),
  exceptionLevel: setting(level, 'Of Failed. Default: warn.'),
  includeExecutionTime: setting(flag, 'Print the wall time. Default: true.'),
  includeAwaitedTask: setting(flag, 'Mark each await of woven code. Default: false.'),
  includeSourceLineInfo: setting(flag, 'Print the file and line. Default: false.'),
  includeParameterValue: setting(flag, 'Print the arguments. Default: true.'),
  includeParameterName: setting(flag, "Print the parameters' names. Default: false."),
  includeParameterType: setting(flag, "Print the arguments' run-time types. Default: false."),
  includeReturnValue: setting(flag, 'Print the result. Default: true.'),
  includeThisValue: setting(
    flag,
    'Print the object that the method was called on. Default: false.',
  ),
});

const requestRuleSchema = v.strictObject({
  match: v.pipe(v.string(MATCH), v.trim(), v.regex(/^(?:[A-Za-z*-]+ +)?[/*][^\s?]*$/, MATCH)),
  ignore: setting(flag, 'Record nothing of these requests, nor of anything beneath them.'),
  profile: setting(text, 'The profile of these requests.'),
  level: setting(level, 'Replaces the level inside these requests.'),
});

const recorderSchema = v.strictObject({
  level: setting(level, 'The lowest level that is held. Default: debug.'),
  maxPerRequest: setting(whole(1, 1_000_000), 'Records held for one request. Default: 2000.'),
  maxTotal: setting(whole(1, 10_000_000), 'Records held for all requests. Default: 100000.'),
});

const statisticsSchema = v.strictObject({
  interval: setting(duration(100), 'How often they are written. Default: 60s.'),
  maxSeries: setting(whole(1, 100_000), 'Series for each kind of activity. Default: 1000.'),
});

const outgoingSchema = v.strictObject({
  hosts: setting(
    v.array(text),
    'The hosts that get our headers, such as "*.internal". Default: all.',
  ),
  ignore: setting(v.array(text), 'The hosts whose calls are neither timed nor given headers.'),
});

const DRIVER_NAMES = [
  ...(['pg', 'postgres', 'mysql2', 'knex', 'sequelize'] as const),
  ...(['ioredis', 'redis', 'better-sqlite3', 'node:sqlite', 'mongodb'] as const),
] as const;

const databasesSchema = v.strictObject({
  profile: setting(text, 'The profile of queries. Default: Default.'),
  includeValues: setting(
    flag,
    'Show the bound values of a query, and the keys of Redis. Default: false.',
  ),
  ignore: setting(v.array(oneOf(DRIVER_NAMES)), 'Drivers to leave alone.'),
});

export const configSchema = v.strictObject({
  $schema: v.optional(text),
  service: setting(text, 'Names this service. Default: the name in package.json.'),
  level: setting(level, 'The lowest level written. Default: debug; info in production.'),
  levels: setting(
    v.record(text, level),
    'Levels by source, with * as a wildcard. The most specific wins.',
  ),
  profiles: setting(
    v.record(text, profileSchema),
    'Profiles by name. Default and Exceptions are built in.',
  ),
  request: setting(
    v.strictObject({
      idHeader: setting(headerName, 'The header with the request id. Default: x-request-id.'),
      automatic: setting(
        flag,
        "Under overtime-apm/register, trace every server's requests. Default: false.",
      ),
      includeInput: setting(
        flag,
        'Show the parameters, query and body of a slow or failed request. Default: false.',
      ),
      profile: setting(text, 'The profile of requests. Default: Default.'),
      rules: setting(v.array(requestRuleSchema), 'Settings by method and path. Later rules win.'),
    }),
    'Incoming HTTP requests.',
  ),
  outgoing: setting(v.union([flag, outgoingSchema]), 'Trace outgoing HTTP calls. Default: true.'),
  databases: setting(
    v.union([flag, databasesSchema]),
    'Trace database queries and pools. Default: true.',
  ),
  apply: setting(v.array(applyRuleSchema), 'The functions that the weaver times. Later rules win.'),
  redact: setting(v.array(text), 'Further names whose values are masked.'),
  reveal: setting(v.array(text), 'Names that look secret and are not, such as "tokenizer".'),
  personalData: setting(flag, 'Mask e-mail addresses, phone numbers and IBANs. Default: false.'),
  values: setting(
    v.strictObject({
      maxDepth: setting(whole(0, 32), 'Levels of nesting. Default: 4.'),
      maxItems: setting(whole(1, 10_000), 'Items of one array or object. Default: 20.'),
      maxLength: setting(whole(16, 100_000), 'Characters of one value. Default: 1000.'),
    }),
    'How much of a value is printed.',
  ),
  recorder: setting(
    v.union([flag, recorderSchema]),
    'Hold records below the level, and write them if the request is slow or fails. Default: false.',
  ),
  compact: setting(
    flag,
    'Stop recording small calls that are made many times, and fold repeats in trees. Default: false.',
  ),
  sampling: setting(
    v.strictObject({
      ratio: setting(
        v.pipe(v.number(RATIO), v.minValue(0, RATIO), v.maxValue(1, RATIO)),
        'The share of traces whose spans are exported. Default: 1.',
      ),
      respectParent: setting(flag, "Follow the caller's decision in traceparent. Default: true."),
      keepSlowAndFailed: setting(flag, 'Export every slow or failed request. Default: true.'),
    }),
    'Which spans are exported.',
  ),
  overtimeRepeats: setting(
    v.union([whole(1, 1_000_000), oneOf(['all'])], REPEATS),
    'Warnings for one call site in ten seconds; the rest are summed up. Default: 20.',
  ),
  statistics: setting(
    v.union([flag, statisticsSchema]),
    'Count and time every activity. Default: true.',
  ),
  exporters: setting(v.array(exporterSchema), 'Where records and spans go. Default: the console.'),
  consoleFormat: setting(
    oneOf(['text', 'json', 'ecs']),
    'The format of a console exporter that names none, such as the default one. Default: text.',
  ),
  watchdog: setting(
    flag,
    'Name the code that blocks the event loop, from a worker thread. Default: false.',
  ),
  watch: setting(flag, 'Apply changes to this file while running. Default: false.'),
  flushOnSignals: setting(flag, 'Deliver what is queued on SIGTERM and SIGINT. Default: false.'),
  flushTimeout: setting(duration(), 'The longest that a flush or an exit waits. Default: 5s.'),
});

/** A config as it is after reading: keys in their one spelling, and numbers for durations. */
export type Config = v.InferOutput<typeof configSchema>;
export type ProfileConfig = v.InferOutput<typeof profileSchema>;
