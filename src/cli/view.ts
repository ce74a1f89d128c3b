import { once } from 'node:events';
import { plural } from '../logs/figures.js';
import { USUAL_PORTS, serve } from '../viewer/server/serve.js';
import { LiveLogs } from '../viewer/server/live-logs.js';
import { countRecords } from '../logs/tally.js';
import {
  EXIT,
  FILES_HELP,
  filesOrStandardInput,
  logCommand,
  remark,
  remarkOnReading,
  wholeNumber,
} from './log-command.js';
import { withProgressBar } from './progress-bar.js';

const help = `Usage: overtime view [files…] [options]

Serves a page on 127.0.0.1 that follows the logs as they grow and rotate. Ctrl+C stops it.

  --port <n>   The default is ${USUAL_PORTS[0]}, or a free port if that is taken; 0 takes any free port

${FILES_HELP}
`;

export const run = logCommand(
  { name: 'view', help, options: { port: { type: 'string' } } },
  async ({ values: { port }, positionals }) => {
    const ports = port === undefined ? USUAL_PORTS : [wholeNumber('--port', port, 65_535)];
    const live = await LiveLogs.open(filesOrStandardInput(positionals));
    const { server, url } = await serve(live, ports);
    process.stdout.write(`Overtime viewer: ${url}\n`);

    try {
      await withProgressBar('Reading', live.logs, live.logs.follow());
    } catch (error) {
      server.close();
      throw error;
    }
    const tally = live.logs.tally();
    const files = tally.reduce((sum, log) => sum + log.files, 0);
    const records = countRecords(tally);
    const read =
      files > 0 ? `Read ${plural(records, 'record')} from ${plural(files, 'file')}. ` : '';
    remarkOnReading(tally);
    remark(`${read}Waiting for new records; Ctrl+C stops.`);
    await once(server, 'close');
    return EXIT.done;
  },
);
