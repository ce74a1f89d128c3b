import { formatCount, formatDuration, plural } from '../logs/figures.js';
import { nameInLabel, routeLabel } from '../logs/model/route-label.js';
import { isoTime } from '../logs/period.js';
import { InputError } from '../logs/reading/log-names.js';
import { OUTCOMES, type RequestRow } from '../logs/requests/request-row.js';
import { MAX_FOUND, type RequestFilter, RequestSearch } from '../logs/requests/request-search.js';
import { searchCaveats } from '../logs/requests/search-caveats.js';
import { type Condition, parseCondition } from '../logs/requests/traits.js';
import { type Finding, describeFinding } from '../logs/requests/who-is-hit.js';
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
  wholeNumber,
} from './log-command.js';
import { type Colour, paint } from './paint.js';
import { PERIOD_OPTIONS, TIME_HELP, inPeriod, periodOf, withIsoTimes } from './period-options.js';
import { andMore, textTable } from './text-table.js';

const help = `Usage: overtime requests [files…] [options]

Lists requests and jobs, the newest first, with the ids that "overtime trace" takes. It also tells
which properties and arguments set the slow or failed ones apart.

  --search <text>        In a URL, argument, result, property, message, error or statement
  --where <name=value>   A property, parameter or argument, such as customer=acme; may be repeated
  --call <name>          Made this call or query
  --service <name>       Handled by this service
  --route <text>         A route's name, or else a part of a route or URL
  --status <code>        Such as 404 or 5xx
  --outcome <outcome>    ${OUTCOMES.join(', ')}
  --min <ms>             Took at least so long, and counts as slow
  --since <time>         Only from this time
  --until <time>         Only before this time
  --sort <by>            time (the default) or duration
  --limit <n>            The default is ${DEFAULT_LIMIT}. 0, or --json, gives up to ${formatCount(MAX_FOUND)}
  --json                 Print the requests as JSON

${TIME_HELP}

${FILES_HELP}

Exit code: 0 found, 1 none found, 2 bad usage, 3 a file could not be read to its end.
`;

const TEXT = { type: 'string' } as const;

export const run = logCommand(
  {
    name: 'requests',
    help,
    options: {
      search: TEXT,
      where: { ...TEXT, multiple: true },
      call: TEXT,
      service: TEXT,
      route: TEXT,
      status: TEXT,
      outcome: TEXT,
      min: TEXT,
      ...PERIOD_OPTIONS,
      sort: TEXT,
      limit: TEXT,
      json: { type: 'boolean' },
    },
  },
  async ({ values, positionals }) => {
    const { search, service, route, status, outcome, call, min, sort = 'time' } = values;
    if (status !== undefined && !/^\d(?:\d\d|xx)$/i.test(status)) {
      throw new InputError(`--status takes a code such as 404 or 5xx, not "${status}".`);
    }
    mustBeOneOf('--outcome', outcome, OUTCOMES);
    mustBeOneOf('--sort', sort, ['time', 'duration']);
    const filter: RequestFilter = {
      ...periodOf(values),
      search,
      service,
      route: route && nameInLabel(route),
      status,
      outcome,
      where: values.where?.map(conditionOf),
      call: call === undefined ? undefined : { name: call },
      minMs: min === undefined ? undefined : wholeNumber('--min', min),
    };
    const limit = Math.min(limitOf(values), MAX_FOUND);
    const by = sort === 'time' ? 'time' : 'durationMs';
    const finder = new RequestSearch(filter, { by, ascending: false }, limit);
    const tally = await readInto(finder, positionals);

    const { rows, ...found } = finder.result();
    const { matching, whoIsHit, usedBy } = found;
    if (values.json) {
      printJson({ requests: rows, ...found, logs: tally }, withIsoTimes);
    } else if (matching > 0) {
      const how = limit < MAX_FOUND ? '--limit shows more' : 'narrow the search';
      const list = table(rows) + andMore(matching - rows.length, how);
      process.stdout.write(`${[list, findingsText(whoIsHit)].filter(Boolean).join('\n\n')}\n`);
    }

    if (matching === 0) {
      remark(`No request matches in ${plural(countRecords(tally), 'record')}${inPeriod(filter)}.`);
      const sought = [search, ...(values.where ?? [])].filter((text) => text !== undefined);
      if (sought.length > 0) remark(maskingHint(sought));
    }
    for (const caveat of searchCaveats(found)) remark(caveat);
    if (usedBy.length > 0 && found.withoutCalls > 0) {
      const routes = usedBy.map((user) => `${routeLabel(user.route)} (${user.service})`);
      remark(`By the statistics, these routes make such a call: ${routes.join(', ')}.`);
    }
    remarkOnReading(tally);
    return exitCode(tally, matching > 0);
  },
);

function maskingHint(sought: readonly string[]): string {
  return sought.some((text) => /[^\s=\]]@[^\s@]/.test(text))
    ? 'With "personalData", as in the production starter, an e-mail address is logged as [redacted]@ and its domain. Search for an id instead.'
    : 'A value that was masked in the log, such as a token or a phone number, cannot be found.';
}

function mustBeOneOf(flag: string, given: string | undefined, known: readonly string[]): void {
  if (given === undefined || known.includes(given)) return;
  throw new InputError(`${flag} takes ${known.join(', ')}; not "${given}".`);
}

function conditionOf(text: string): Condition {
  const condition = parseCondition(text);
  if (condition) return condition;
  throw new InputError(`--where takes a name and a value, such as customer=acme; not "${text}".`);
}

function table(rows: readonly RequestRow[]): string {
  const outcomeOf = (row: RequestRow): string =>
    row.outcome === 'success' && row.overtime ? 'overtime' : row.outcome;
  const colour = (row: RequestRow): Colour =>
    outcomeOf(row) === 'success' ? 'dim' : row.outcome === 'failure' ? 'red' : 'yellow';
  const took = (row: RequestRow): string =>
    (row.outcome === 'running' ? '≥' : '') + formatDuration(row.durationMs);
  return textTable(
    rows,
    [
      { title: 'started', text: (row) => isoTime(row.time), colour: () => 'dim' },
      { title: 'id', text: (row) => row.requestId ?? row.traceId ?? '–' },
      { title: 'took', text: took, isNumber: true },
      { title: 'status', text: (row) => String(row.status ?? '–'), isNumber: true },
      { title: 'outcome', text: outcomeOf, colour },
      { title: 'service', text: (row) => row.service },
    ],
    {
      title: 'request',
      painted: ({ name, url = '', error = '', match = '' }) => [
        paint(routeLabel(name)),
        paint(name.endsWith(` ${url}`) ? '' : url, 'dim'),
        paint(error, 'red'),
        paint(match, 'cyan'),
      ],
    },
  );
}

function findingsText(findings: readonly Finding[]): string {
  if (findings.length === 0) return '';
  const lines = findings.map(
    (finding) =>
      `${paint(`${finding.name} = ${finding.value}`, 'yellow')}: ${describeFinding(finding)}  ${paint(finding.service, 'dim')}`,
  );
  return [paint('who is hit', 'bold'), ...lines].join('\n');
}
