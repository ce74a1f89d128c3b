import { type ErrorGroup, ErrorGroups } from '../logs/errors/error-groups.js';
import { caveatOn, describeHandled, headingOf, summaryOf } from '../logs/errors/error-text.js';
import { formatCount, plural } from '../logs/figures.js';
import { routeLabel } from '../logs/model/route-label.js';
import { isoTime } from '../logs/period.js';
import { countRecords } from '../logs/tally.js';
import {
  DEFAULT_LIMIT,
  FILES_HELP,
  exitCode,
  limitOf,
  logCommand,
  printJson,
  readInto,
  remark,
  remarkOnReading,
} from './log-command.js';
import { paint } from './paint.js';
import { PERIOD_OPTIONS, TIME_HELP, inPeriod, periodOf, withIsoTimes } from './period-options.js';
import { andMore } from './text-table.js';

const help = `Usage: overtime errors [files…] [options]

Groups errors by their type, the call that threw them, and their message without its values. A
failure that crosses services counts once, where it began.

  --service <name>   Only those that were thrown in this service, or reached it
  --since <time>     Only from this time
  --until <time>     Only before this time
  --limit <n>        Groups; 0 for all. The default is ${DEFAULT_LIMIT}, or all with --json
  --json             Print the groups as JSON

${TIME_HELP}

${FILES_HELP}

Exit code: 0 found, 1 none found, 2 bad usage, 3 a file could not be read to its end.
`;

const COUNT_WIDTH = 7;

export const run = logCommand(
  {
    name: 'errors',
    help,
    options: {
      service: { type: 'string' },
      ...PERIOD_OPTIONS,
      limit: { type: 'string' },
      json: { type: 'boolean' },
    },
  },
  async ({ values, positionals }) => {
    const most = limitOf(values);
    const period = periodOf(values);
    const errors = new ErrorGroups({ ...period, service: values.service });
    const tally = await readInto(errors, positionals);

    const report = errors.result();
    const groups = report.groups.slice(0, most);
    if (values.json) {
      printJson({ ...report, groups, logs: tally }, withIsoTimes);
    } else if (groups.length > 0) {
      const texts = [paint(summaryOf(report), 'dim'), ...groups.map(groupText)];
      process.stdout.write(`${texts.join('\n\n')}${andMore(report.groups.length - most)}\n`);
    }

    if (groups.length === 0) {
      remark(`No errors in ${plural(countRecords(tally), 'record')}${inPeriod(period)}.`);
    }
    const caveat = caveatOn(report);
    if (caveat) remark(caveat);
    remarkOnReading(tally);
    return exitCode(tally, groups.length > 0);
  },
);

function groupText(group: ErrorGroup): string {
  const { count, handled, service, call, location, first, last, routes, example } = group;
  const reached = routes.map(
    (each) =>
      `${routeLabel(each.route)}${each.service === service ? '' : ` (${each.service})`} ×${formatCount(each.count)}`,
  );
  const facts = {
    in: [service, call, location],
    routes: [reached.join(', ')],
    when: [first === last ? isoTime(first) : `${isoTime(first)} to ${isoTime(last)}`],
    example: [example.requestId ?? example.traceId, example.message],
  };
  const lines = Object.entries(facts).flatMap(([name, parts]) => {
    const text = parts.filter(Boolean).join('  ');
    return text ? `${' '.repeat(COUNT_WIDTH)}  ${paint(name.padEnd(8), 'dim')} ${paint(text)}` : [];
  });
  const heading = [
    paint(formatCount(count).padStart(COUNT_WIDTH), 'bold'),
    paint(headingOf(group), handled === count ? 'yellow' : 'red'),
    paint(describeHandled(group) ?? '', 'dim'),
  ];
  return [heading.filter(Boolean).join('  '), ...lines].join('\n');
}
