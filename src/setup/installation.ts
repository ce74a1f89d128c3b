import { now } from '../activity/clock.js';
import { runUntraced } from '../activity/context.js';
import type { Diagnostics } from '../activity/diagnostics.js';
import { useSettings } from '../activity/settings.js';
import { finishSettledCalls } from '../aspects/follow-promise.js';
import { endUnreadCalls } from '../clients/http/unread-bodies.js';
import { compileSettings } from '../profiles/compile.js';
import { ConfigError } from '../profiles/config-error.js';
import { effectiveConfig, overlay, withConsoleFormat } from '../profiles/layers.js';
import type { Options } from '../profiles/options.js';
import { Profiles } from '../profiles/profiles.js';
import { isExporter, readOptions, type CodeLayer } from '../profiles/read-options.js';
import type { Config } from '../profiles/schema.js';
import { reportBlocks } from '../recording/blocked/switch.js';
import { useOutlets } from '../recording/dispatch.js';
import type { Outlet } from '../recording/outlet.js';
import { writeAllDeferred } from '../recording/deferred.js';
import { tellAllFolds } from '../recording/fold-records.js';
import { recorderStatus } from '../recording/holding.js';
import { warnOfStartUp } from '../recording/start-up.js';
import { sumUpRepeats } from '../recording/repeats.js';
import { publishNewStatistics } from '../recording/statistics.js';
import { closeOutlets, flushOutlets } from './flushing.js';
import { outletsFor, type OutletSet } from './outlets.js';
import { hookProcess } from './process-hooks.js';
import { reload } from './reload.js';
import { stopServices, useConfig } from './services.js';
import {
  configFileInForce,
  explainMissingConsole,
  printOnceListening,
  readFileOrStarter,
  withRunDefaults,
  withRunExporters,
} from './under-run.js';
import { noticeVariables, noticeVariablesSoon } from './variable-notices.js';
import { watchFile } from './watch-file.js';

const MAX_IDLE_FLUSHES = 3;
/** An event loop that ran this long after a flush had more to do than to end. */
const WORK_BETWEEN_IDLES_MS = 1000;

/** Wires the config to the exporters, for the life of the process. There is one. */
export class Installation {
  readonly configPath = configFileInForce();
  /** All the layers together. */
  config: Config = {};
  private file: Config = {};
  private code: CodeLayer = { config: {}, formatters: [] };
  private outlets: OutletSet = new Map();
  /** Outlets that are out of use but still flushing, and the promise of their end. */
  private readonly closing = new Map<Promise<void>, Outlet[]>();
  private lastOutlets: Outlet[] = [];
  private stopWatching: (() => void) | undefined = undefined;
  private itemsAtLastIdle = 0;
  private idleFlushes = 0;
  private isShutDown = false;
  private idleFlushedAt = 0;

  constructor() {
    this.use(readFileOrStarter(this.configPath), this.code);
    explainMissingConsole();
    printOnceListening(() => {
      if (!this.isShutDown) this.use(this.file, this.code);
    });
    hookProcess({
      idle: () => this.idle(),
      exiting: () => this.exiting(),
      signalled: () => this.flush(),
    });
  }

  configure(options: Options): void {
    const given = readOptions(options);
    this.use(this.file, {
      config: overlay(this.code.config, given.config),
      exporters: given.exporters ?? this.code.exporters,
      formatters: [...new Map([...this.code.formatters, ...given.formatters])],
      generateRequestId: given.generateRequestId ?? this.code.generateRequestId,
    });
  }

  async flush(timeoutMs = this.timeoutMs): Promise<void> {
    this.writePending();
    await Promise.all([
      flushOutlets([...this.outlets.values()], timeoutMs),
      ...this.closing.keys(),
    ]);
  }

  async shutdown(timeoutMs = this.timeoutMs): Promise<void> {
    this.writePending();
    this.isShutDown = true;
    this.watch(false);
    stopServices();
    const outlets = [...this.outlets.values()];
    this.outlets = new Map();
    useSettings(compileSettings(this.config, useOutlets([]), this.code));
    this.retire(outlets, closeOutlets(outlets, timeoutMs));
    await Promise.all(this.closing.keys());
  }

  diagnostics(): Diagnostics {
    return {
      exporters: this.lastOutlets.map((outlet) => outlet.status()),
      recorder: recorderStatus(),
    };
  }

  private get timeoutMs(): number {
    return this.config.flushTimeout ?? 5000;
  }

  /** Puts the layers in force. If it throws, nothing has changed. */
  private use(file: Config, code: CodeLayer): void {
    const config = overlay(effectiveConfig(withRunDefaults(file)), code.config);
    const problems = new Profiles(config).problems();
    if (problems.length > 0)
      throw new ConfigError(...problems.map(({ text }) => `configure(): ${text}`));
    const wanted = withRunExporters(code.exporters ?? config.exporters!).map((each) =>
      isExporter(each) ? each : withConsoleFormat(each, config),
    );
    const outlets = outletsFor(wanted, this.outlets, config.service!, code.exporters !== undefined);

    const retired = [...this.outlets].filter(([identity]) => !outlets.has(identity));
    if (retired.length > 0) this.writePending();
    this.file = file;
    this.code = code;
    this.config = config;
    this.outlets = outlets;
    this.lastOutlets = [...outlets.values()];
    useConfig(config);
    useSettings(compileSettings(config, useOutlets(this.lastOutlets), code));
    this.watch(config.watch === true);
    noticeVariablesSoon(wanted);

    for (const [identity, outlet] of retired) {
      // The application's own exporter is only flushed: it may be configured again.
      const finish = typeof identity === 'string' ? closeOutlets : flushOutlets;
      this.retire([outlet], finish([outlet], this.timeoutMs));
    }
  }

  private retire(outlets: Outlet[], finished: Promise<void>): void {
    this.closing.set(finished, outlets);
    void finished.then(() => this.closing.delete(finished));
  }

  private watch(isOn: boolean): void {
    const path = this.configPath;
    if (isOn && path !== undefined) {
      this.stopWatching ??= watchFile(path, (isEmpty) =>
        reload(path, isEmpty, this.file, (file) => this.use(file, this.code)),
      );
    } else {
      this.stopWatching?.();
      this.stopWatching = undefined;
    }
  }

  /** Hands the exporters all that is waiting for its time. */
  private writePending(): void {
    finishSettledCalls();
    endUnreadCalls();
    reportBlocks();
    warnOfStartUp();
    tellAllFolds();
    writeAllDeferred();
    sumUpRepeats();
    publishNewStatistics();
  }

  private idle(): void {
    this.writePending();
    // A flush wakes the event loop, which then empties again: only new items earn another flush.
    const items = [...this.outlets.values()]
      .map((outlet) => outlet.status())
      .reduce((sum, { exported, dropped, pending }) => sum + exported + dropped + pending, 0);
    if (items === this.itemsAtLastIdle) return;
    this.itemsAtLastIdle = items;
    // A listener of `beforeExit` that is itself recorded has new items every time.
    if (now() - this.idleFlushedAt > WORK_BETWEEN_IDLES_MS) this.idleFlushes = 0;
    if (++this.idleFlushes > MAX_IDLE_FLUSHES) return;
    void runUntraced(() => this.flush().then(() => (this.idleFlushedAt = now())));
  }

  private exiting(): void {
    noticeVariables();
    this.writePending();
    for (const outlet of [...this.outlets.values(), ...[...this.closing.values()].flat()]) {
      void outlet.attempt(() => outlet.abilities.exiting?.());
    }
  }
}
