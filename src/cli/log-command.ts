// What the commands that read logs share: their arguments, their remarks and their exit codes.
import { type ParseArgsConfig, parseArgs } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { InputError, STANDARD_INPUT } from '../logs/reading/log-names.js';
import { Logs } from '../logs/reading/logs.js';
import type { RecordSink } from '../logs/reading/record-stream.js';
import {
  HOW_TO_GET_JSON,
  type LogTally,
  countRecords,
  describeSkipped,
  textLogs,
} from '../logs/tally.js';
import { visible } from '../logs/visible-text.js';
import { withProgressBar } from './progress-bar.js';

export const EXIT = {
  done: 0,
  nothingFound: 1,
  badUsage: 2,
  partlyRead: 3,
  regression: 4,
} as const;

export const FILES_HELP = `Files are JSON logs, folders of them, or patterns; rotated and gzipped files are found by
themselves. With no file, or with "-", standard input is read.`;

type Options = NonNullable<ParseArgsConfig['options']>;
type Parsed<Known extends Options> = ReturnType<
  typeof parseArgs<{ options: Known; allowPositionals: true; tokens: true }>
>;

/** Makes a command's `run`, which answers `--help` and turns a user's mistake into a message. */
export function logCommand<const Known extends Options>(
  { name, help, options }: { name: string; help: string; options: Known },
  action: (parsed: Parsed<Known>) => Promise<number>,
): (args: string[]) => Promise<number> {
  return async (args) => {
    if (args.includes('--help') || args.includes('-h')) {
      process.stdout.write(help);
      return EXIT.done;
    }
    keepHeapSmall();
    try {
      return await action(parseArgs({ args, options, allowPositionals: true, tokens: true }));
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (!(error instanceof InputError) && !code?.startsWith('ERR_PARSE_ARGS')) throw error;
      remark(`overtime ${name}: ${message.split('\n')[0]!.replace(/\. To specify a pos.*/, '')}`);
      remark(`See "overtime ${name} --help".`);
      return EXIT.badUsage;
    }
  };
}

/**
 * Parsing makes much garbage and keeps little. On a large machine V8 would let the heap grow to
 * several times what is kept, and a command has no other way to pass it flags.
 */
function keepHeapSmall(): void {
  setFlagsFromString('--heap-growing-percent=30');
  setFlagsFromString('--semi-space-growth-factor=1');
}

export function filesOrStandardInput(files: readonly string[]): readonly string[] {
  if (files.length > 0) return files;
  if (process.stdin.isTTY) throw new InputError('Name a log file or folder, or pipe logs in.');
  return [STANDARD_INPUT];
}

/** Gives the sink every record once, and says what was read. */
export async function readInto(sink: RecordSink, files: readonly string[]): Promise<LogTally[]> {
  const logs = await Logs.open(filesOrStandardInput(files), sink, { searchable: false });
  await withProgressBar('Reading', logs, logs.read());
  return logs.tally();
}

export const DEFAULT_LIMIT = 20;

/** How many rows to print. JSON has them all, unless `--limit` is given. */
export function limitOf({ limit, json }: { limit?: string; json?: boolean }): number {
  return wholeNumber('--limit', limit ?? String(json ? 0 : DEFAULT_LIMIT)) || Infinity;
}

export function wholeNumber(flag: string, text: string, max = Infinity): number {
  if (/^\d+$/.test(text) && Number(text) <= max) return Number(text);
  const range = max === Infinity ? '' : ` from 0 to ${max}`;
  throw new InputError(`${flag} takes a whole number${range}, not "${text}".`);
}

/** Remarks go to standard error, so that the result can be piped on. */
export function remark(line: string): void {
  const write = (): void => void process.stderr.write(`${visible(line)}\n`);
  // A full pipe has taken only a part of the result, and both streams may lead to that pipe.
  if (process.stdout.writableLength > 0) process.stdout.write('', write);
  else write();
}

export function printJson(
  value: unknown,
  replacer?: (name: string, value: unknown) => unknown,
): void {
  const lines = JSON.stringify(value, replacer, 2).split('\n');
  process.stdout.write(`${lines.map(visible).join('\n')}\n`);
}

/** Says what could not be read. */
export function remarkOnReading(logs: readonly LogTally[]): void {
  for (const problem of logs.flatMap((log) => log.problems)) remark(problem);
  const skipped = describeSkipped(logs);
  if (skipped) remark(`${skipped}.`);
  const text = textLogs(logs);
  if (text.length > 0) {
    remark(`Found the text format in ${text.join(', ')}, but this command reads JSON lines.`);
    remark(HOW_TO_GET_JSON);
  } else if (skipped && countRecords(logs) === 0) {
    remark('This command reads the JSON records of overtime-apm, and found none.');
    remark(HOW_TO_GET_JSON);
  }
}

export function exitCode(logs: readonly LogTally[], found: boolean): number {
  if (logs.some((log) => log.problems.length > 0)) return EXIT.partlyRead;
  return found ? EXIT.done : EXIT.nothingFound;
}
