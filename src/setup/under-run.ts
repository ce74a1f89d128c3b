// What `overtime run` changes in the config of a process that it traces.
import { listen } from '../activity/channels.js';
import type { Exporter } from '../activity/exporter.js';
import { noticeOnce } from '../activity/notice.js';
import { after } from '../activity/timers.js';
import { findConfigFile, readConfigFile } from '../profiles/config-file.js';
import type { ExporterConfig } from '../profiles/exporter-schema.js';
import { overlay } from '../profiles/layers.js';
import { isExporter } from '../profiles/read-options.js';
import { thisRun } from '../profiles/run-plan.js';
import type { Config } from '../profiles/schema.js';

type Wanted = readonly (ExporterConfig | Exporter)[];

/** A step of a script has long ended by then. */
const PATIENCE_MS = 10_000;

let hasListened = false;

/** The process's own config file wins over that of the folder in which the run began. */
export function configFileInForce(): string | undefined {
  const run = thisRun();
  return findConfigFile() ?? (run?.starter === undefined ? run?.configPath : undefined);
}

export function readFileOrStarter(path: string | undefined): Config {
  return path === undefined ? (thisRun()?.starter ?? {}) : readConfigFile(path);
}

export function withRunDefaults(file: Config): Config {
  return thisRun() === undefined ? file : overlay({ request: { automatic: true } }, file);
}

export function withRunExporters(wanted: Wanted): Wanted {
  const { records, isOutputRead, isOutputTaken } = thisRun() ?? {};
  const isQuiet = isOutputRead || (isOutputTaken && !hasListened);
  const kept = wanted.filter((each) => !isQuiet || isExporter(each) || each.type !== 'console');
  return records === undefined ? kept : [...kept, { type: 'file', path: records }];
}

/** A child that answers its parent is left in peace, but a server's records would be missed. */
export function explainMissingConsole(): void {
  if (!thisRun()?.isOutputRead) return;
  listen('http.server.request.start', () =>
    noticeOnce(
      'This server prints no records, because the application that started it reads its standard ' +
        'output. See them with "overtime run --view", or start the server directly.',
    ),
  );
}

/** Output that was taken turns out to be a log when a server listens. `reapply` then prints to it. */
export function printOnceListening(reapply: () => void): void {
  const run = thisRun();
  if (!run?.isOutputTaken || run.isOutputRead) return;
  listen('tracing:net.server.listen:asyncStart', () => {
    if (hasListened) return;
    hasListened = true;
    reapply();
  });
  after(PATIENCE_MS, () => {
    if (hasListened) return;
    noticeOnce(
      'This process prints no records until it listens, because another one takes its standard ' +
        'output. See them with "overtime run --view", or put "overtime run" directly before it.',
    );
  });
}
