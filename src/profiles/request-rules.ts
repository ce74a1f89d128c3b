import { levelOf } from '../activity/levels.js';
import type { Profile, RequestPolicy, Settings } from '../activity/settings.js';
import type { Config } from './schema.js';
import { matchesSegments } from './wildcard.js';

/** Case and a trailing slash make no difference, as in Express. */
function pathOf(url: string): string {
  const queryAt = url.indexOf('?');
  return (queryAt < 0 ? url : url.slice(0, queryAt)).toLowerCase();
}

function segmentsOf(path: string): string[] {
  return path.split('/').filter(Boolean);
}

/** Compiles `request.rules`. Every rule that matches applies, a later one over an earlier. */
export function compileRequestRules(
  request: Config['request'] = {},
  profileOf: (name: string | undefined) => Profile,
): Settings['requestPolicy'] {
  const base: RequestPolicy = {
    ignore: false,
    profile: profileOf(request.profile),
    level: undefined,
  };
  const rules = (request.rules ?? []).map(({ match, ignore, profile, level }) => {
    const [path, method = '*'] = match.split(/ +/).toReversed() as [string, string?];
    const pattern = path === '*' ? ['**'] : segmentsOf(pathOf(path));
    return {
      method: method.toUpperCase(),
      pattern,
      // A path without this cannot match, so most paths are never split.
      literal: pattern.find((segment) => !/^:|\*/.test(segment)) ?? '',
      policy: {
        ...(ignore !== undefined && { ignore }),
        ...(profile !== undefined && { profile: profileOf(profile) }),
        ...(level !== undefined && { level: levelOf(level) }),
      },
    };
  });
  if (rules.length === 0) return () => base;

  return (method, url) => {
    const path = pathOf(url);
    let segments: string[] | undefined;
    let policy = base;
    for (const rule of rules) {
      const applies =
        (rule.method === '*' || rule.method === method) &&
        path.includes(rule.literal) &&
        matchesSegments(rule.pattern, (segments ??= segmentsOf(path)));
      if (applies) policy = { ...policy, ...rule.policy };
    }
    return policy;
  };
}
