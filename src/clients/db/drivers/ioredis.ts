import type { Activity } from '../../../activity/activity.js';
import { patch } from '../../../activity/patch.js';
import { isError } from '../../../format/reflection.js';
import type { Driver, DriverFile, Method } from '../driver.js';
import { standsForConnections } from '../other-tracer.js';
import { beginQuery, endQuery, inCallersContext, isTraced } from '../query.js';
import type { Server } from '../server.js';
import { outsideRequests } from './outside-requests.js';
import { batchQuery, commandQuery, failCommands, type Command } from './redis-commands.js';

const DRIVER = 'ioredis';

interface Client {
  readonly options: { host?: string; port?: number; path?: string; db?: number; sentinels?: [] };
  readonly condition?: { readonly select?: number } | null;
  readonly stream?: { readonly remoteAddress?: string; readonly remotePort?: number };
  readonly _autoPipelines?: Map<string, Pipeline>;
}

/** Commands and pipelines keep the two functions that settle their promises. */
interface Settled<Result> {
  resolve(result: Result): void;
  reject(error: unknown): void;
}

type Sent = Command & Settled<unknown>;
type Reply = readonly [error: unknown, value?: unknown];

interface Pipeline extends Settled<Reply[]> {
  readonly redis: Client;
  readonly _queue: readonly Sent[];
  readonly _transactions: number;
}

/** A command is sent again after a reconnect or a redirection, in nobody's context. */
const seen = new WeakSet<Sent | Pipeline>();
/** The commands of many requests that auto-pipelining has put together, in their order. */
const gathered = new WeakMap<Pipeline, [Sent, Activity | undefined][]>();

function isNew(sent: Sent | Pipeline): boolean {
  return isTraced(DRIVER) && !seen.has(sent) && Boolean(seen.add(sent));
}

function serverOf({ options, condition, stream }: Client): Server {
  const { host, port, path, db, sentinels } = options;
  return {
    system: 'redis',
    database: String(condition?.select ?? db ?? 0),
    address: sentinels ? stream?.remoteAddress : path || host,
    port: sentinels ? stream?.remotePort : path ? undefined : port,
  };
}

const isReply = (error: unknown): boolean => isError(error) && error.name === 'ReplyError';

function finish(query: Activity | undefined, commands: readonly Sent[], errors: unknown[]): void {
  if (errors.length === 0) endQuery(query);
  else failCommands(query, commands, errors, isReply);
}

/** No promise is touched, so a rejection is handled or not as the application has it. */
function follow<Result>(
  sent: Settled<Result>,
  settled: (error: unknown, result?: Result) => void,
): void {
  const { resolve, reject } = sent;
  sent.resolve = (result) => (resolve.call(sent, result), settled(undefined, result));
  sent.reject = (error) => (reject.call(sent, error), settled(error));
}

/** The client answers this by sending the text of a script that `defineCommand` was given. */
function asksForScript(command: Sent, error: unknown): boolean {
  // Only those commands are of a subclass, whose name a minifier changes.
  const isDefined = Reflect.getPrototypeOf(command.constructor) !== Function.prototype;
  return isDefined && isError(error) && error.message.startsWith('NOSCRIPT');
}

function tracingSend(original: Method<Client>): Method<Client> {
  return function sendCommand(...args) {
    const command = args[0] as Sent;
    const query =
      typeof command?.resolve === 'function' && isNew(command)
        ? beginQuery(DRIVER, () => commandQuery(serverOf(this), command))
        : undefined;
    if (query === undefined) return original.apply(this, args);
    follow(command, (error) =>
      finish(query, [command], !error || asksForScript(command, error) ? [] : [error]),
    );
    try {
      return original.apply(this, args);
    } catch (error) {
      finish(query, [command], [error]);
      throw error;
    }
  };
}

function gather(pipeline: Pipeline, command: Sent): void {
  if (isNew(pipeline)) {
    gathered.set(pipeline, []);
    follow(pipeline, (failure, replies) => {
      for (const [at, [each, query]] of gathered.get(pipeline)!.entries()) {
        const error = failure ?? replies?.[at]?.[0];
        finish(query, [each], error ? [error] : []);
      }
    });
  }
  const query = beginQuery(DRIVER, () => commandQuery(serverOf(pipeline.redis), command));
  gathered.get(pipeline)?.push([command, query]);
}

/** Only while it is being queued is an auto-pipelined command still in its caller's context. */
function tracingQueue(original: Method<Pipeline>): Method<Pipeline> {
  return function sendCommand(...args) {
    const command = args[0] as Sent;
    if (typeof command?.resolve === 'function' && isNew(command)) {
      for (const automatic of this.redis._autoPipelines?.values() ?? []) {
        if (automatic === this) gather(this, command);
      }
    }
    return original.apply(this, args);
  };
}

function tracePipeline(pipeline: Pipeline): void {
  const { redis, _queue: queue } = pipeline;
  const isMulti = queue[0]?.name === 'multi' && queue.at(-1)?.name === 'exec';
  const commands = isMulti ? queue.slice(1, -1) : queue;
  const query = beginQuery(DRIVER, () =>
    batchQuery(serverOf(redis), isMulti ? 'MULTI' : 'PIPELINE', commands),
  );
  if (query === undefined) return;
  follow(pipeline, (failure, replies = []) => {
    // The reply to EXEC has the errors of the commands that it ran.
    const errors = replies.flatMap(([error, value], at) =>
      error
        ? [error]
        : queue[at]?.name === 'exec' && Array.isArray(value)
          ? value.filter(isError)
          : [],
    );
    finish(query, commands, failure ? [failure] : errors);
  });
}

function tracingExec(original: Method<Pipeline>): Method<Pipeline> {
  return function exec(...args) {
    // With a transaction open, this call only queues its EXEC.
    if (this._transactions === 0 && isNew(this)) tracePipeline(this);
    return original.apply(this, args);
  };
}

function keepingContext(original: Method): Method {
  return function delayUntilReady(callback) {
    return original.call(this, isTraced(DRIVER) ? inCallersContext(callback as Method) : callback);
  };
}

function file(name: string, instrument: (prototype: object) => void): DriverFile {
  return {
    name: DRIVER,
    file: `built/${name}.js`,
    majors: [5, 6],
    instrument: (exports: { default: { prototype: object } }) =>
      instrument(exports.default.prototype),
  };
}

function instrumentClient(prototype: object): void {
  patch(prototype, 'sendCommand', tracingSend);
  patch(prototype, 'connect', outsideRequests(DRIVER));
  // Only a cluster has this.
  patch(prototype, 'delayUntilReady', keepingContext);
}

export const ioredis: Driver = {
  files: [
    file('Redis', (prototype) => {
      instrumentClient(prototype);
      standsForConnections(DRIVER, prototype);
    }),
    file('cluster/index', instrumentClient),
    file('Pipeline', (prototype) => {
      patch(prototype, 'sendCommand', tracingQueue);
      patch(prototype, 'exec', tracingExec);
    }),
  ],
};
