import { randomUuid } from '../activity/ids.js';
import { OFF, levelOf, type Level } from '../activity/levels.js';
import { noticeOnce, reasonOf } from '../activity/notice.js';
import type { Audience, Profile, Settings } from '../activity/settings.js';
import { escapeControls } from '../activity/escape.js';
import { isRequestId } from '../correlation/request-id.js';
import { usesTraceContext } from './environment.js';
import { compilePrinting } from './printing.js';
import { Profiles } from './profiles.js';
import type { CodeLayer } from './read-options.js';
import { compileRequestRules } from './request-rules.js';
import type { Config } from './schema.js';
import { matchesWildcard } from './wildcard.js';

/** The settings of a section that may also be given as `true` or `false`; `undefined` if it is off. */
export function section<T extends object>(
  value: boolean | T | undefined,
  isOnByDefault: boolean,
): Partial<T> | undefined {
  return typeof value === 'object' ? value : (value ?? isOnByDefault) ? {} : undefined;
}

/** The pattern with the most literal characters wins. `Orders` also covers `Orders.load`. */
function compileLevels({ level = 'info', levels = {} }: Config): (source: string) => Level {
  const literalLength = (pattern: string): number => pattern.replaceAll('*', '').length;
  const patterns = Object.keys(levels)
    .toReversed()
    .toSorted((a, b) => literalLength(b) - literalLength(a));
  return (source) => {
    const name = source.toLowerCase();
    const found = patterns.find((pattern) =>
      [pattern, `${pattern}.*`].some((each) => matchesWildcard(each.toLowerCase(), name)),
    );
    return levelOf(found === undefined ? level : levels[found]!);
  };
}

/** A pattern may be written as an origin. */
function hostPattern(written: string): string {
  return written.toLowerCase().replace(/^\w+:\/\/|\/$/g, '');
}

function checkedGenerator(generate: () => string): () => string {
  return () => {
    try {
      const id = generate();
      if (isRequestId(id)) return id;
      noticeOnce(
        'generateRequestId must return 1 to 128 visible ASCII characters. A UUID is used instead.',
      );
    } catch (fault) {
      noticeOnce(`generateRequestId threw, so a UUID is used instead: ${reasonOf(fault)}`);
    }
    return randomUuid();
  };
}

/** Turns a checked config into what the hot paths read. */
export function compileSettings(
  config: Config,
  audience: Audience,
  { formatters, generateRequestId }: Omit<CodeLayer, 'config'>,
): Settings {
  const { request = {}, sampling = {}, overtimeRepeats = 20 } = config;
  const profiles = new Profiles(config);
  const profile = (name = 'Default'): Profile => {
    const found = profiles.get(String(name));
    if (found === undefined)
      noticeOnce(
        `There is no profile "${name}", so Default is used.${profiles.hint(String(name))}`,
      );
    return found ?? profiles.get('Default')!;
  };
  const recorder = section(config.recorder, false);
  const recorderLevel = recorder === undefined ? OFF : levelOf(recorder.level ?? 'debug');
  const statistics = section(config.statistics, true);
  const ruleLevels = (request.rules ?? []).map((rule) => levelOf(rule.level ?? 'off'));

  return {
    service: escapeControls(config.service ?? ''),
    profile,
    floor: compileLevels(config),
    lowestRuleLevel: ruleLevels.reduce((a, b) => Math.min(a, b), recorderLevel),
    requestPolicy: compileRequestRules(request, profile),
    idHeader: (request.idHeader ?? 'x-request-id').toLowerCase(),
    newRequestId: generateRequestId ? checkedGenerator(generateRequestId) : randomUuid,
    usesTraceContext: usesTraceContext(),
    outgoingHosts: section(config.outgoing, true)?.hosts?.map(hostPattern),
    ignoredHosts: section(config.outgoing, true)?.ignore?.map(hostPattern) ?? [],
    databases: section(config.databases, true),
    automaticRequests: request.automatic === true,
    includeRequestInput: request.includeInput === true,
    compact: config.compact === true,
    recorderLevel,
    recorderMaxPerRequest: recorder?.maxPerRequest ?? 2000,
    recorderMaxTotal: recorder?.maxTotal ?? 100_000,
    samplingRatio: sampling.ratio ?? 1,
    respectParent: sampling.respectParent ?? true,
    keepSlowAndFailed: sampling.keepSlowAndFailed ?? true,
    overtimeRepeats: overtimeRepeats === 'all' ? Infinity : overtimeRepeats,
    maxSeries: statistics?.maxSeries ?? 1000,
    audience: { ...audience, statistics: audience.statistics && statistics !== undefined },
    printing: compilePrinting(config, formatters),
  };
}
