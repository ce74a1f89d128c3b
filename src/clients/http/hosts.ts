import { settings } from '../../activity/settings.js';
import type { HttpDetail } from '../../http/http-detail.js';
import { serverOf } from '../../http/spellings.js';
import { matchesWildcard } from '../../profiles/wildcard.js';

function isAmong(patterns: readonly string[], { host, scheme }: HttpDetail): boolean {
  const server = patterns.length === 0 ? undefined : serverOf(host, scheme);
  if (server === undefined) return false;
  const name = server.address.includes(':') ? `[${server.address}]` : server.address;
  const spellings = [server.address, name, `${name}:${server.port}`];
  return patterns.some((pattern) => spellings.some((each) => matchesWildcard(pattern, each)));
}

export function getsHeaders(http: HttpDetail): boolean {
  return settings.outgoingHosts === undefined || isAmong(settings.outgoingHosts, http);
}

export function isIgnored(http: HttpDetail): boolean {
  return isAmong(settings.ignoredHosts, http);
}
