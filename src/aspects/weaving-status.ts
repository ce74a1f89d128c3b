import { isAbsolute } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { contained, notice } from '../activity/notice.js';
import { after } from '../activity/timers.js';
import type { ApplyRule } from '../profiles/apply-options.js';
import { thisRun } from '../profiles/run-plan.js';
import { toolAt } from '../profiles/tools.js';

/** Long enough for an application to have loaded its modules. */
const START_UP_MS = 10_000;

type Apply = readonly ApplyRule[] | undefined;

/**
 * Says once, after start-up or at exit, which rules came to nothing. The root import has it, since
 * the commonest mistake is to leave out the loader.
 */
export class WeavingStatus {
  isRegistered = false;
  private hasBundledCode = false;
  private applied: Apply = undefined;
  private describeIdleRules: () => string[] = () => [];
  private isWatching = false;

  constructor(private readonly configured: () => Apply) {}

  registered(applied: Apply, describeIdleRules: () => string[]): void {
    this.isRegistered = true;
    this.applied = applied;
    this.describeIdleRules = describeIdleRules;
  }

  /** Only a bundler writes a relative path. It has reported on the rules at build time. */
  noteWoven(file: string): void {
    this.hasBundledCode ||= !isAbsolute(file);
  }

  /** For when the config may have changed. Without rules, it leaves no timer and no listener. */
  watch(): void {
    if (this.isWatching || !isMainThread || !this.configured()?.length) return;
    this.isWatching = true;
    const report = contained(() => {
      process.off('exit', reportIfClean);
      this.problems().forEach(notice);
    });
    // After a crash, modules that never loaded are not the reader's problem.
    const reportIfClean = (code: number): void => (code === 0 ? report() : undefined);
    process.on('exit', reportIfClean);
    after(START_UP_MS, report);
  }

  private problems(): string[] {
    if (this.hasBundledCode || thisRun()?.isIncidental) return [];
    // `NODE_OPTIONS` also reaches the programs that only start the application.
    if (process.argv[1] && toolAt(process.argv[1]) !== undefined) return [];
    if (this.isRegistered) {
      const changed = JSON.stringify(this.applied) !== JSON.stringify(this.configured());
      const late = 'The "apply" rules of configure() came after overtime-apm/register, too late.';
      return changed ? [late] : this.describeIdleRules();
    }
    // Test runners load modules in ways of their own, where nobody expects the rules to apply.
    if (process.env.NODE_ENV === 'test') return [];
    return [
      'The "apply" rules have had no effect. Start with "node --import overtime-apm/register", ' +
        'or bundle with overtime-apm/unplugin.',
    ];
  }
}
