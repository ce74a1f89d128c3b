import { runIn } from '../../../activity/context.js';
import { patch } from '../../../activity/patch.js';
import { isError, prototypesOf } from '../../../format/reflection.js';
import type { Driver, DriverFile, Method } from '../driver.js';
import { acquire, release, type Acquisition } from '../pool.js';
import { beginQuery, endQuery, inCallersContext, isTraced, queryingActivity } from '../query.js';
import type { Server } from '../server.js';
import { following } from '../following.js';
import { outsideRequests } from './outside-requests.js';
import { batchQuery, commandQuery, failCommands, type Command } from './redis-commands.js';

const DRIVER = 'redis';
const LIBRARY = { name: '@redis/client', majors: [5, 6] } as const;
const DEFAULT_PORT = 6379;

/** The application has objects that inherit from a client or a pool. `_self` is the real one. */
interface Client {
  readonly _self: Client;
  readonly options?: {
    readonly database?: number;
    readonly socket?: { host?: string; port?: number; path?: string };
  };
}

interface Pool {
  readonly _self: Pool;
  readonly idleClients: number;
  readonly totalClients: number;
}

/** The client keeps to itself which database `SELECT` has chosen. */
const selected = new WeakMap<Client, string>();
/** A pool passes a task to itself again when it finds its connection dead. */
const tasks = new WeakSet<object>();
/** The prototype of the server's errors, in each copy. A minifier changes the name of its class. */
const replies = new WeakSet<object>();

function serverOf({ _self: client }: Client): Server {
  const { socket, database = 0 } = client.options ?? {};
  return {
    system: 'redis',
    database: selected.get(client) ?? String(database),
    address: socket?.path ?? socket?.host ?? 'localhost',
    port: socket?.path === undefined ? (socket?.port ?? DEFAULT_PORT) : undefined,
  };
}

const isReply = (error: unknown): boolean =>
  isError(error) && prototypesOf(error).some((each) => replies.has(each));

const commandOf = (words: unknown): Command =>
  Array.isArray(words) ? { name: words[0], args: words.slice(1) } : { name: '', args: [] };

/** Wraps a method that sends the one command which `wordsIn` finds in its arguments. */
function tracingCommand(wordsIn: (args: unknown[]) => unknown) {
  return (original: Method<Client>): Method<Client> =>
    function (...args) {
      if (queryingActivity() === undefined) return original.apply(this, args);
      const command = commandOf(wordsIn(args));
      const query = beginQuery(DRIVER, () => commandQuery(serverOf(this), command, this._self));
      if (query === undefined) return original.apply(this, args);
      return following(
        // What it sends in turn is part of this query: a script's text, if the server asks for it.
        () => runIn(undefined, original, this, args),
        () => endQuery(query),
        (error) => failCommands(query, [command], [error], isReply),
      );
    };
}

function tracingBatch(kind: 'MULTI' | 'PIPELINE') {
  return (original: Method<Client>): Method<Client> =>
    function (...args) {
      let commands: Command[] = [];
      const query = beginQuery(DRIVER, () => {
        commands = (args[0] as { args: unknown }[]).map((each) => commandOf(each.args));
        return batchQuery(serverOf(this), kind, commands, this._self);
      });
      if (query === undefined) return original.apply(this, args);
      return following(
        () => original.apply(this, args),
        (replies) => {
          const errors = Array.isArray(replies) ? replies.filter(isError) : [];
          if (errors.length === 0) endQuery(query);
          else failCommands(query, commands, errors, isReply);
        },
        (error) => failCommands(query, commands, [error], isReply),
      );
    };
}

function notingSelect(original: Method<Client>): Method<Client> {
  return function SELECT(...args) {
    const note = (): unknown => selected.set(this._self, String(Number(args[0])));
    return following(() => original.apply(this, args), note, Boolean);
  };
}

function tracingExecute(original: Method<Pool>): Method<Pool> {
  return function execute(...args) {
    const [given] = args;
    if (typeof given !== 'function' || tasks.has(given) || !isTraced(DRIVER)) {
      return original.apply(this, args);
    }
    const { _self: pool, idleClients: idle } = this;
    let acquisition: Acquisition | undefined;
    const ask = (): unknown =>
      (acquisition ??= acquire(DRIVER, pool, () => ({ size: pool.totalClients, idle })));
    // A task that had to wait is called in the context of the one before it.
    const task = inCallersContext(function (this: unknown, client: Client): unknown {
      ask();
      acquisition?.got(client._self);
      const giveBack = (): void => release(pool, client._self);
      let result: unknown;
      try {
        return (result = given.call(this, client));
      } finally {
        if (result instanceof Promise) result.then(giveBack, giveBack);
        else giveBack();
      }
    });
    tasks.add(task);
    const result = following(
      () => original.call(this, task),
      Boolean,
      (error) => acquisition?.failed(error),
    );
    // The pool's limit is private. By now it has grown if it may, so its size tells if it is full.
    ask();
    return result;
  };
}

function instrumentClient(prototype: object): void {
  const scriptIn = ([, parser]: unknown[]): unknown => (parser as { redisArgs: unknown }).redisArgs;
  patch(
    prototype,
    'sendCommand',
    tracingCommand(([words]) => words),
  );
  patch(prototype, '_executeScript', tracingCommand(scriptIn));
  for (const name of ['SUBSCRIBE', 'PSUBSCRIBE', 'SSUBSCRIBE']) {
    patch(
      prototype,
      name,
      tracingCommand(([channels]) => [name, channels].flat()),
    );
  }
  patch(prototype, '_executeMulti', tracingBatch('MULTI'));
  patch(prototype, '_executePipeline', tracingBatch('PIPELINE'));
  patch(prototype, 'SELECT', notingSelect);
}

/** Each of these classes has a `connect`. */
function file(name: string, exported: string, more?: (prototype: object) => void): DriverFile {
  return {
    ...LIBRARY,
    file: `dist/lib/${name}.js`,
    instrument(exports: Record<string, { prototype: object }>) {
      const { prototype } = exports[exported]!;
      patch(prototype, 'connect', outsideRequests(DRIVER));
      more?.(prototype);
    },
  };
}

export const nodeRedis: Driver = {
  files: [
    {
      ...LIBRARY,
      file: 'dist/lib/errors.js',
      instrument: ({ ErrorReply }: { ErrorReply: { prototype: object } }) =>
        replies.add(ErrorReply.prototype),
    },
    file('client/index', 'default', instrumentClient),
    file('client/pool', 'RedisClientPool', (pool) => patch(pool, 'execute', tracingExecute)),
    file('cluster/index', 'default'),
    file('sentinel/index', 'default'),
  ],
};
