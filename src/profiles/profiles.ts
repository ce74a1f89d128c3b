import { DEBUG, WARN, levelOf } from '../activity/levels.js';
import { FALLBACK_THRESHOLD_MS, type Profile } from '../activity/settings.js';
import { pathText, type KeyPath, type Problem } from './config-error.js';
import type { Config, ProfileConfig } from './schema.js';
import { suggestion } from './spelling.js';

const MAX_INHERITANCE = 32;

const BASE: Profile = {
  executionTimeThreshold: 1000,
  learnsThreshold: false,
  level: DEBUG,
  exceptionLevel: WARN,
  includeExecutionTime: true,
  includeAwaitedTask: false,
  includeSourceLineInfo: false,
  includeParameterValue: true,
  includeParameterName: false,
  includeParameterType: false,
  includeReturnValue: true,
  includeThisValue: false,
};

const BUILT_IN: Record<string, ProfileConfig> = {
  Default: {},
  Exceptions: { level: 'off', executionTimeThreshold: 0 },
};

interface Declared extends ProfileConfig {
  readonly name: string;
}

/** The built-in profiles and those of a config. Names are matched in any letter case. */
export class Profiles {
  private readonly declared = new Map<string, Declared>();
  private readonly resolved = new Map<string, Profile>();

  constructor(private readonly config: Config) {
    for (const [name, profile] of [
      ...Object.entries(BUILT_IN),
      ...Object.entries(config.profiles ?? {}),
    ]) {
      this.declared.set(name.toLowerCase(), {
        ...this.declared.get(name.toLowerCase()),
        ...profile,
        name,
      });
    }
  }

  get(name: string): Profile | undefined {
    const key = name.toLowerCase();
    if (!this.declared.has(key)) return undefined;
    if (!this.resolved.has(key))
      this.resolved.set(key, this.ancestry(name).reduceRight(inherit, BASE));
    return this.resolved.get(key);
  }

  /** ` Did you mean "Detailed"?`, or the names that there are. */
  hint(name: string): string {
    const names = [...this.declared.values()].slice(0, 100).map((profile) => profile.name);
    return suggestion(name, names) || ` The profiles are ${names.join(', ')}.`;
  }

  /** References to profiles that do not exist, and inheritance that does not end. */
  problems(): Problem[] {
    const { profiles = {}, request, databases, apply = [] } = this.config;
    const references: [KeyPath, string | undefined][] = [
      [['request', 'profile'], request?.profile],
      [['databases', 'profile'], typeof databases === 'object' ? databases.profile : undefined],
      ...(request?.rules ?? []).map((rule, at): [KeyPath, string | undefined] => [
        ['request', 'rules', at, 'profile'],
        rule.profile,
      ]),
      ...apply.map((rule, at): [KeyPath, string | undefined] => [
        ['apply', at, 'profile'],
        rule.profile,
      ]),
      ...Object.entries(profiles).map(([name, profile]): [KeyPath, string | undefined] => [
        ['profiles', name, 'extends'],
        profile.extends,
      ]),
    ];
    const unknown = references
      .filter(([, name]) => name !== undefined && !this.declared.has(name.toLowerCase()))
      .slice(0, 20)
      .map(([path, name]) => ({
        path,
        text: `${pathText(path)} names the unknown profile "${name}".${this.hint(name!)}`,
      }));
    return unknown.length > 0 ? unknown : this.endlessInheritance();
  }

  private endlessInheritance(): Problem[] {
    for (const [name, profile] of Object.entries(this.config.profiles ?? {})) {
      const names = this.ancestry(name).map((each) => each.name);
      if (profile.extends === undefined || names.length <= MAX_INHERITANCE) continue;
      const path = ['profiles', name, 'extends'];
      const repeatAt = names.findIndex((each, at) => names.indexOf(each) < at);
      const fault =
        repeatAt < 0
          ? `inherits through over ${MAX_INHERITANCE} profiles`
          : `makes a cycle: ${names.slice(0, repeatAt + 1).join(' > ')}`;
      return [{ path, text: `${pathText(path)} ${fault}. Remove one "extends".` }];
    }
    return [];
  }

  /** The profile, then what it inherits from. It is cut one past the limit. */
  private ancestry(name: string): Declared[] {
    const chain: Declared[] = [];
    let next = this.declared.get(name.toLowerCase());
    while (next !== undefined && chain.push(next) <= MAX_INHERITANCE) {
      const parent = next.extends ?? (next.name.toLowerCase() === 'default' ? '' : 'default');
      next = this.declared.get(parent.toLowerCase());
    }
    return chain;
  }
}

function thresholdOf(given: number | 'auto'): Partial<Profile> {
  return given === 'auto'
    ? { executionTimeThreshold: FALLBACK_THRESHOLD_MS, learnsThreshold: true }
    : { executionTimeThreshold: given || Infinity, learnsThreshold: false };
}

function inherit(parent: Profile, own: Declared): Profile {
  const {
    name: _name,
    extends: _extends,
    level,
    exceptionLevel,
    executionTimeThreshold,
    ...flags
  } = own;
  return {
    ...parent,
    ...flags,
    level: level === undefined ? parent.level : levelOf(level),
    exceptionLevel: exceptionLevel === undefined ? parent.exceptionLevel : levelOf(exceptionLevel),
    ...(executionTimeThreshold !== undefined && thresholdOf(executionTimeThreshold)),
  };
}
