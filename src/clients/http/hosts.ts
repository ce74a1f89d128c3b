import { settings } from '../../activity/settings.js';
import type { HttpDetail } from '../../http/http-detail.js';
import { serverOf } from '../../http/spellings.js';
import { matchesWildcard } from '../../profiles/wildcard.js';

export function getsHeaders({ host, scheme }: HttpDetail): boolean {
  const patterns = settings.outgoingHosts;
  if (patterns === undefined) return true;
  const server = serverOf(host, scheme);
  if (server === undefined) return false;
  const name = server.address.includes(':') ? `[${server.address}]` : server.address;
  const spellings = [server.address, name, `${name}:${server.port}`];
  return patterns.some((pattern) => spellings.some((each) => matchesWildcard(pattern, each)));
}
