import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { reasonOf } from '../activity/notice.js';
import { workingFolder } from '../activity/working-folder.js';
import { ConfigError } from '../profiles/config-error.js';
import { CONFIG_FILE_NAME } from '../profiles/config-file.js';
import { standardOutput, type RunPlan } from '../profiles/run-plan.js';
import { remark } from './log-command.js';
import { explainFailure, launch } from './run/launch.js';
import type { LiveView } from './run/live-view.js';
import { planRun } from './run/plan.js';
import { Roll } from './run/roll.js';
import { SignalRelay } from './run/signal-relay.js';

const HELP = `Usage: overtime run [--view] <command…>

Runs a command, such as "npm start" or "node app.js", with the application that it starts traced.
It uses ${CONFIG_FILE_NAME}, or else the settings that "overtime init" would write.

  --view      Also serve the viewer on the live records, and print its address
  -h, --help  Show this text`;

/** Long enough for most builds. */
const PATIENCE_MS = 30_000;
/** A shell reports a death by signal as this plus the signal's number. */
const SIGNAL_BASE = 128;

interface Ending {
  readonly code: number;
  readonly signal?: NodeJS.Signals | undefined;
  /** The command started, and nobody asked it to stop. */
  readonly isOwn?: boolean;
}

/** `overtime run`. Resolves to the command's exit code, or dies of the signal that it died of. */
export async function run(args: string[]): Promise<number> {
  const at = args.findIndex((arg, index) => !arg.startsWith('-') || args[index - 1] === '--');
  const flags = at < 0 ? args : args.slice(0, at);
  if (flags.includes('--help') || flags.includes('-h')) {
    console.log(HELP);
    return 0;
  }
  const unknown = flags.find((flag) => flag !== '--view' && flag !== '--');
  if (unknown !== undefined || !args[at]) {
    say(unknown ? `There is no option ${unknown}.` : 'Name a command to run.');
    console.error(`\n${HELP}`);
    return 2;
  }
  if (workingFolder() === undefined) {
    say('The working directory has been deleted.');
    return 1;
  }
  // The command may go on, and its exit code is wanted, after the reader of our remarks has left.
  process.stderr.on('error', () => {});

  try {
    const { code, signal } = await runCommand(args.slice(at), flags.includes('--view'));
    // Node answers SIGUSR1 by starting its debugger.
    if (signal !== undefined && signal !== 'SIGUSR1') process.kill(process.pid, signal);
    return code;
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    console.error(error.message);
    return 1;
  }
}

async function runCommand(words: string[], wantsView: boolean): Promise<Ending> {
  const planned = planRun(words);
  if (planned.remark !== undefined) say(planned.remark);
  let folder: string | undefined;
  let view: LiveView | undefined;
  try {
    try {
      folder = mkdtempSync(join(tmpdir(), 'overtime-run-'));
      if (wantsView) view = await (await import('./run/live-view.js')).openLiveView(folder);
    } catch (fault) {
      // Tracing itself needs no folder, so a read-only system only loses the roll.
      if (wantsView) {
        say(`The viewer cannot start: ${reasonOf(fault)}`);
        return { code: 1 };
      }
    }
    if (view !== undefined) remark(`Overtime viewer: ${view.url}`);
    const roll = new Roll(folder && join(folder, 'roll'));
    const output = standardOutput().identity;
    const plan = { ...planned.plan, roll: roll.path, records: view?.records, output };
    const ending = await supervise(words, plan, roll);
    // The records of a crash are the ones most worth a look.
    if (view && ending.isOwn && !roll.toolsAlone && process.stdin.isTTY && process.stderr.isTTY) {
      say(`The command has ended. The viewer stays at ${view.url} until Ctrl+C.`);
      await Promise.race(['SIGINT', 'SIGTERM', 'SIGHUP'].map((name) => once(process, name)));
      return { code: ending.code };
    }
    return ending;
  } finally {
    view?.close();
    if (folder !== undefined) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

async function supervise(words: string[], plan: RunPlan, roll: Roll): Promise<Ending> {
  const relay = new SignalRelay(roll);
  let hasTold = false;
  const tellIfUntraced = (when: string): void => {
    const tools = roll.toolsAlone;
    if (tools === undefined || hasTold) return;
    hasTold = true;
    const cause =
      tools.length === 0
        ? 'no Node.js process, or none that kept our environment variables'
        : `no application, only tools (${tools.join(', ')})`;
    say(`Nothing ${when}: "${words[0]}" has started ${cause}.`);
  };
  const timer = setTimeout(() => tellIfUntraced('is traced so far'), PATIENCE_MS);
  let status: [code: number | null, signal: NodeJS.Signals | null];
  try {
    const child = launch(words, plan);
    relay.serve(child);
    status = (await once(child, 'exit')) as typeof status;
  } catch (fault) {
    const { text, code } = explainFailure(words[0]!, fault as NodeJS.ErrnoException);
    say(text);
    return { code };
  } finally {
    clearTimeout(timer);
    await relay.close();
  }

  const { stopSignal } = relay;
  if (stopSignal === undefined) tellIfUntraced('was traced');
  const code = status[0] ?? SIGNAL_BASE + constants.signals[status[1]!];
  return { code, signal: status[1] ?? undefined, isOwn: stopSignal === undefined };
}

function say(text: string): void {
  remark(`overtime run: ${text}`);
}
