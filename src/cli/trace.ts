import { plural } from '../logs/figures.js';
import { TraceSearch } from '../logs/model/trace-search.js';
import { InputError } from '../logs/reading/log-names.js';
import { Logs } from '../logs/reading/logs.js';
import { countRecords } from '../logs/tally.js';
import {
  FILES_HELP,
  exitCode,
  filesOrStandardInput,
  logCommand,
  printJson,
  remark,
  remarkOnReading,
} from './log-command.js';
import { withProgressBar } from './progress-bar.js';
import { traceText } from './trace-text.js';

const help = `Usage: overtime trace <request-or-trace-id> [files…] [options]

Prints one request's call tree, merged across services. The start of an id is enough, from four
characters. "overtime requests" finds ids.

  --all    Give each of many repeated calls its own line
  --json   Print the spans as JSON

${FILES_HELP}

Exit code: 0 found, 1 not found, 2 bad usage, 3 a file could not be read to its end.
`;

export const run = logCommand(
  { name: 'trace', help, options: { all: { type: 'boolean' }, json: { type: 'boolean' } } },
  async ({ values, positionals: [given, ...files] }) => {
    const id = given?.trim();
    if (!id) throw new InputError('Give a request id or a trace id, and then the log files.');
    const search = new TraceSearch(id);
    const logs = await Logs.open(filesOrStandardInput(files), search, { searchable: true });
    await withProgressBar('Reading', logs, logs.read());
    search.sawEverything();
    await withProgressBar('Linking', logs, search.complete(logs));

    const found = search.result();
    const { candidates } = search;
    const tally = logs.tally();
    if (values.json) {
      printJson({ ...found, candidates, logs: tally });
    } else {
      const width = process.stdout.columns || 120;
      const texts = found.traces.map((trace) => traceText(trace, { width, all: !!values.all }));
      process.stdout.write(texts.join('\n'));
    }

    const records = countRecords(tally);
    const { length } = found.traces;
    if (search.id !== id) remark(`The one id that starts with "${id}" is ${search.id}.`);
    if (candidates.length > 1) {
      remark(`Several ids start with "${id}", among them ${candidates.join(', ')}.`);
    } else if (length === 0) {
      remark(`No request or trace has the id "${id}" in ${plural(records, 'record')}.`);
    }
    if (length > 1) remark(`${length} traces share this request id. A trace id picks one.`);
    if (found.recordsLeftOut > 0) {
      remark(`Too large to show whole: ${plural(found.recordsLeftOut, 'record')} left out.`);
    }
    remarkOnReading(tally);
    return exitCode(tally, length > 0);
  },
);
