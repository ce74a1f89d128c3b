import {
  CHANGE_WORDS,
  OUTSIDE,
  caveatsOn,
  countChange,
  routeFigures,
  timeChange,
  verdictOn,
} from '../logs/changes/change-text.js';
import {
  type Comparison,
  type RouteChange,
  compare,
  isNotable,
  isWorse,
} from '../logs/changes/compare.js';
import type { PartChange } from '../logs/changes/part-changes.js';
import { Side } from '../logs/changes/side.js';
import { Split } from '../logs/changes/split.js';
import { plural } from '../logs/figures.js';
import { statementBeyond } from '../logs/model/query-text.js';
import { routeLabel } from '../logs/model/route-label.js';
import { type Period, isWithin, isoTime } from '../logs/period.js';
import { InputError, STANDARD_INPUT } from '../logs/reading/log-names.js';
import type { LogTally } from '../logs/tally.js';
import {
  EXIT,
  FILES_HELP,
  exitCode,
  logCommand,
  printJson,
  readInto,
  remark,
  remarkOnReading,
} from './log-command.js';
import { paint } from './paint.js';
import { PERIOD_OPTIONS, TIME_HELP, periodOf, timeOf, withIsoTimes } from './period-options.js';

const help = `Usage: overtime diff --before <files…> --after <files…> [options]
       overtime diff --at <time> [files…] [options]

Tells which routes got slower or fail more, and which calls and queries explain it.

  --fail           Exit with 4 on a regression: many more calls or queries in a request, more
                   failures, or a slowdown that a busy machine does not explain
  --since <time>   Only from this time
  --until <time>   Only before this time
  --json           Print every route as JSON

${TIME_HELP}

${FILES_HELP}

Exit code: 0 done, 1 nothing to compare, 2 bad usage, 3 a file could not be read to its end,
4 a regression.
`;

const BOTH_WAYS = 'Give --before <files> and --after <files>, or else --at <time> and the files.';

export const run = logCommand(
  {
    name: 'diff',
    help,
    options: {
      before: { type: 'string', multiple: true },
      after: { type: 'string', multiple: true },
      at: { type: 'string' },
      fail: { type: 'boolean' },
      ...PERIOD_OPTIONS,
      json: { type: 'boolean' },
    },
  },
  async ({ values, positionals, tokens }) => {
    const { before, after, at } = values;
    if (at === undefined ? !before || !after : before || after) throw new InputError(BOTH_WAYS);
    const period = periodOf(values);
    const [comparison, tally] = await (at === undefined
      ? compareFiles(filesBySide(tokens), period)
      : compareAt(timeOf('--at', at, values.since), positionals, period));

    const regressions = comparison.routes.filter(({ isRegression }) => isRegression).length;
    if (values.json) printJson({ regressions, ...comparison, logs: tally }, withIsoTimes);
    else process.stdout.write(`${comparisonText(comparison)}\n`);
    for (const caveat of caveatsOn(comparison)) remark(caveat);
    remarkOnReading(tally);
    if (values.fail && regressions > 0) return EXIT.regression;
    return exitCode(tally, comparison.routes.length > 0);
  },
);

type Token = { kind: string; name?: string; value?: string | undefined };
type Compared = Promise<[Comparison, LogTally[]]>;

/** A shell expands `--before old/*` into many words, all of which belong to that flag. */
function filesBySide(tokens: readonly Token[]): Record<'before' | 'after', string[]> {
  const files = { before: [] as string[], after: [] as string[] };
  let side: string[] | undefined;
  for (const { kind, name, value } of tokens) {
    if (name === 'before' || name === 'after') side = files[name];
    else if (kind !== 'positional') continue;
    if (!side) throw new InputError(`"${value}" comes before both --before and --after.`);
    side.push(value!);
  }
  if (files.before.includes(STANDARD_INPUT) && files.after.includes(STANDARD_INPUT)) {
    throw new InputError('Only one side can be standard input.');
  }
  return files;
}

async function compareFiles(files: Record<'before' | 'after', string[]>, period: Period): Compared {
  const [before, after] = [new Side(period), new Side(period)];
  const tally = [
    ...(await readInto(before, files.before)),
    ...(await readInto(after, files.after)),
  ];
  return [compare(before, after), tally];
}

async function compareAt(at: number, files: string[], period: Period): Compared {
  if (!isWithin(period, at)) {
    throw new InputError(`--at, ${isoTime(at)}, is not between --since and --until.`);
  }
  const split = new Split(at, period);
  const tally = await readInto(split, files);
  return [split.result(), tally];
}

function comparisonText(comparison: Comparison): string {
  const extents = (['before', 'after'] as const).map((side) => {
    const { from, to, requests } = comparison[side];
    const when = from === undefined ? '' : `${isoTime(from)} to ${isoTime(to!)}, `;
    return paint(`${side.padEnd(6)}  ${when}${plural(requests, 'request')}`, 'dim');
  });
  const services = comparison.withoutMakeUp
    .filter(({ parts }) => parts.length > 0)
    .map(({ service, parts }) => [
      paint(`All routes of ${service}`, 'bold'),
      ...parts.map(partLine),
    ]);
  const routes = comparison.routes.filter(isNotable).map(routeLines);
  return [extents, ...routes, ...services, [paint(verdictOn(comparison), 'bold')]]
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}

function routeLines(route: RouteChange): string[] {
  const { name, service, changes, isRegression, hasTooLittleData, parts, outsideMs } = route;
  const words = changes.map((change) => CHANGE_WORDS[change]).join(', ');
  const heading = [
    paint(routeLabel(name), 'bold'),
    paint(service, 'dim'),
    isRegression
      ? paint(`regression: ${words}`, 'red')
      : paint(words, isWorse(route) ? 'yellow' : 'green'),
    hasTooLittleData && !isRegression && paint('too little data to be sure', 'dim'),
  ];
  const figures = routeFigures(route).map(([title, text]) => `${paint(title, 'dim')} ${text}`);
  const outside = outsideMs && `    ${OUTSIDE}, ${timeChange(outsideMs.before, outsideMs.after)}`;
  return [
    heading.filter(Boolean).join('  '),
    `  ${figures.join('   ')}`,
    ...parts.map(partLine),
    ...(outside ? [outside] : []),
  ];
}

function partLine(part: PartChange): string {
  const { name, location, statement, before, after, more } = part;
  const count = paint(`${countChange(part)} a request`, more === 'certain' ? 'red' : undefined);
  const where = paint(statementBeyond(name, statement) ?? location ?? '', 'dim');
  return `    ${paint(name)} ${count}, ${timeChange(before.ms, after.ms)}  ${where}`.trimEnd();
}
