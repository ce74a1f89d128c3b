// What may be shown of Redis commands and their errors, whichever client sends them.
import type { Activity } from '../../../activity/activity.js';
import { asOwnWork } from '../../../activity/own-work.js';
import { settings } from '../../../activity/settings.js';
import { showMessageAs } from '../../../format/reworded.js';
import { failQuery, type Query } from '../query.js';
import type { Server } from '../server.js';
import { commandStatement } from '../statement.js';

export interface Command {
  readonly name: unknown;
  readonly args: readonly unknown[];
}

const MAX_NAMES_IN_BATCH = 8;
const MAX_COMMANDS_SHOWN = 16;
const MAX_MESSAGE_LENGTH = 1000;
const MAX_ARGUMENTS_SOUGHT = 1000;
/** A shorter argument would be found in the server's own words. */
const MIN_SOUGHT_LENGTH = 4;
/** The server may cut a longer one. */
const SOUGHT_LENGTH = 32;

const NAME = /^[a-z][\w.-]{0,39}$/i;
const ERROR_CODE = /^[A-Z]{3,20}(?= |$)/;
const ARITY = /^ERR wrong number of arguments for '[\w.|-]+' command$/;
/** These take passwords, so their arguments are never shown. */
const SENSITIVE = new Set(['AUTH', 'HELLO', 'MIGRATE', 'ACL', 'CONFIG', 'SENTINEL', undefined]);

/** Anything but a plain word may be a whole command line, with its values. */
function nameOf({ name }: Command): string | undefined {
  const text = String(name);
  return NAME.test(text) ? text.toUpperCase() : undefined;
}

function mayShow(command: Command): boolean {
  return settings.databases?.includeValues === true && !SENSITIVE.has(nameOf(command));
}

/** A timeout of 0 means for ever. */
const timeout = (given: unknown, unitMs: number): number => Number(given) * unitMs || Infinity;

function waitOf(name: string | undefined, args: readonly unknown[]): number {
  switch (name) {
    case 'BLPOP':
    case 'BRPOP':
    case 'BRPOPLPUSH':
    case 'BLMOVE':
    case 'BZPOPMIN':
    case 'BZPOPMAX':
      return timeout(args.at(-1), 1000);
    case 'BLMPOP':
    case 'BZMPOP':
      return timeout(args[0], 1000);
    case 'BLMOVEM':
      return Infinity;
    case 'WAIT':
    case 'WAITAOF':
      return timeout(args.at(-1), 1);
    case 'XREAD':
    case 'XREADGROUP': {
      const at = args.findIndex((each) => /^(?:block|streams)$/i.test(String(each)));
      return /^block$/i.test(String(args[at])) ? timeout(args[at + 1], 1) : 0;
    }
    default:
      return 0;
  }
}

export function commandQuery(server: Server, command: Command, connection?: object): Query {
  const name = nameOf(command);
  return {
    server,
    statement: commandStatement(name),
    values: mayShow(command) && command.args.length > 0 ? command.args : undefined,
    waitsMs: waitOf(name, command.args),
    connection,
  };
}

/** One query for commands that are sent together. Its text names each kind of command once. */
export function batchQuery(
  server: Server,
  kind: 'MULTI' | 'PIPELINE',
  commands: readonly Command[],
  connection?: object,
): Query {
  const names = new Set<string>();
  let waitsMs = 0;
  for (const command of commands) {
    const name = nameOf(command);
    if (names.size < MAX_NAMES_IN_BATCH) names.add(name ?? '?');
    // Nothing blocks inside a transaction.
    if (kind === 'PIPELINE') waitsMs += waitOf(name, command.args);
  }
  const show = (command: Command): unknown[] =>
    [nameOf(command) ?? '?'].concat(mayShow(command) ? (command.args as string[]) : []);
  return {
    server,
    statement: commandStatement(kind, undefined, [...names].join('; ') || undefined),
    values: settings.databases?.includeValues
      ? commands.slice(0, MAX_COMMANDS_SHOWN).map(show)
      : undefined,
    batchSize: commands.length,
    waitsMs,
    connection,
  };
}

/** The server neither escapes nor always quotes an argument, so a message ends at the first one. */
function withoutArguments(message: string, commands: readonly Command[]): string {
  if (ARITY.test(message)) return message;
  const text = message.slice(0, MAX_MESSAGE_LENGTH + SOUGHT_LENGTH);
  let end = /^[^'`"]*/.exec(text)![0].length;
  let left = MAX_ARGUMENTS_SOUGHT;
  for (const { args } of commands) {
    left -= args.length + 1;
    if (left < 0) return `${ERROR_CODE.exec(text)?.[0] ?? ''} ?`.trim();
    for (const argument of args) {
      const whole = Buffer.isBuffer(argument)
        ? argument.toString('utf8', 0, 4 * SOUGHT_LENGTH)
        : String(argument);
      const start = whole
        .slice(0, SOUGHT_LENGTH)
        .replace(/[\r\n]/g, ' ')
        .trim();
      const at = start.length < MIN_SOUGHT_LENGTH ? -1 : text.indexOf(start);
      if (at >= 0) end = Math.min(end, at);
    }
  }
  return end === message.length ? message : `${text.slice(0, Math.min(end, MAX_MESSAGE_LENGTH))}?`;
}

/** Decides what is shown of the server's error, and returns its code. */
function readReply(
  error: Error,
  commands: readonly Command[],
  isShown: boolean,
): string | undefined {
  const shown = withoutArguments(error.message, commands);
  if (!isShown) showMessageAs(error, shown);
  return ERROR_CODE.exec(shown)?.[0];
}

/**
 * Fails a query with the first of `errors`. Those that the server sent have a code, and may quote
 * the arguments of `commands`.
 */
export function failCommands(
  query: Activity | undefined,
  commands: readonly Command[],
  errors: readonly unknown[],
  isReply: (error: unknown) => boolean,
): void {
  if (query === undefined) return;
  // The application is given every error of a batch, and may log any of them.
  const codes = asOwnWork(() => {
    const isShown = commands.every(mayShow);
    return errors.map((error) =>
      isReply(error) ? readReply(error as Error, commands, isShown) : undefined,
    );
  });
  failQuery(query, errors[0], codes?.[0]);
}
