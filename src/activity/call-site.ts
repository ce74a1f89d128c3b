import { escapeControls } from './escape.js';
import { OFF, WARN, type Level } from './levels.js';
import type { ActivityKind } from './record.js';
import { settings, type Profile, type Settings } from './settings.js';

const MAX_NAME_LENGTH = 256;

export interface CallSiteOptions {
  readonly name: string;
  readonly kind?: ActivityKind | undefined;
  /** What `levels` matches and records give as their source, if not the name. */
  readonly source?: string | undefined;
  readonly profile?: string | undefined;
  /** Parameter names, a rest parameter with its dots; or how to find them when first needed. */
  readonly parameters?: readonly string[] | (() => readonly string[]) | undefined;
  /** Parameters to mask, by name or position; `return` stands for the result. */
  readonly notLogged?: readonly (string | number)[] | undefined;
  /** `notLogged` is for a whole class or object, so not every name in it is this function's. */
  readonly sharesNotLogged?: boolean | undefined;
  /** The function's own name, if `name` replaces it. It may say that the result is a secret. */
  readonly declaredName?: string | undefined;
  /** The weaver chose the function, and nobody marked it by hand. */
  readonly isWoven?: boolean | undefined;
  /** It is synchronous and no rule names it, so under `compact` it may stop being recorded. */
  readonly mayRest?: boolean | undefined;
  /** Relative to the working directory. */
  readonly file?: string | undefined;
  readonly line?: number | undefined;
}

/** One timed function, route or kind of task. It holds all that its calls have in common. */
export class CallSite {
  readonly name: string;
  readonly kind: ActivityKind;
  readonly source: string;
  readonly file: string | undefined;
  readonly line: number | undefined;
  readonly location: string | undefined;
  readonly notLogged: readonly (string | number)[];
  readonly sharesNotLogged: boolean;
  readonly declaredName: string;
  readonly profileName: string | undefined;
  readonly isWoven: boolean;
  readonly mayRest: boolean;

  /** These two are current after `isOn()`. */
  profile!: Profile;
  floor: Level = OFF;

  /** It went overtime, so this many more of the small calls beneath it are timed and do not rest. */
  watchedCalls = 0;

  /** Caches, each owned by the one module that fills it. */
  cachedSeries: unknown = undefined;
  cachedKnown: unknown = undefined;
  cachedEncoding: unknown = undefined;
  cachedMasks: unknown = undefined;

  private on = false;
  private settingsSeen: Settings | undefined = undefined;
  private names: NonNullable<CallSiteOptions['parameters']>;

  constructor(options: CallSiteOptions) {
    this.name = printableName(options.name);
    this.kind = options.kind ?? 'call';
    this.source = options.source === undefined ? this.name : printableName(options.source);
    this.file = options.file;
    this.line = options.line;
    this.location = options.file && escapeControls(`${options.file}:${options.line ?? 0}`);
    this.notLogged = options.notLogged ?? [];
    this.sharesNotLogged = options.sharesNotLogged === true;
    this.declaredName = options.declaredName ?? '';
    this.profileName = options.profile;
    this.isWoven = options.isWoven === true;
    this.mayRest = options.mayRest === true;
    this.names = options.parameters ?? [];
  }

  get parameters(): readonly string[] {
    if (typeof this.names === 'function') this.names = this.names();
    return this.names;
  }

  /**
   * Whether a call could lead to a record, a span or a statistic. A site notices new settings
   * here, so no list of sites is needed, and one that is no longer used can be collected.
   */
  isOn(): boolean {
    if (this.settingsSeen !== settings) this.refresh();
    return this.on;
  }

  private refresh(): void {
    const { audience, lowestRuleLevel } = settings;
    const profile = settings.profile(this.profileName);
    const floor = settings.floor(this.source);
    const overtimeLevel = profile.executionTimeThreshold === Infinity ? OFF : WARN;
    const lowest = floor === OFF ? OFF : Math.max(Math.min(floor, lowestRuleLevel), audience.floor);
    const writes = [profile.level, profile.exceptionLevel, overtimeLevel].some(
      (level) => level >= lowest && level !== OFF,
    );
    this.profile = profile;
    this.floor = floor;
    this.on = writes || audience.spans || audience.statistics;
    this.cachedMasks = undefined;
    this.settingsSeen = settings;
  }
}

export function printableName(name: string): string {
  return escapeControls(String(name).slice(0, MAX_NAME_LENGTH));
}
