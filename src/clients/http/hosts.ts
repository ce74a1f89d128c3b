import type { HttpDetail } from '../../http/http-detail.js';
import { serverOf } from '../../http/spellings.js';
import { matchesWildcard } from '../../profiles/wildcard.js';

let patterns: readonly string[] | undefined;

/** Limits the hosts that get our headers. A pattern may be written as an origin. */
export function useHosts(given: readonly string[] | undefined): void {
  patterns = given?.map((pattern) => pattern.toLowerCase().replace(/^\w+:\/\/|\/$/g, ''));
}

export function getsHeaders({ host, scheme }: HttpDetail): boolean {
  if (patterns === undefined) return true;
  const server = serverOf(host, scheme);
  if (server === undefined) return false;
  const name = server.address.includes(':') ? `[${server.address}]` : server.address;
  const spellings = [server.address, name, `${name}:${server.port}`];
  return patterns.some((pattern) => spellings.some((each) => matchesWildcard(pattern, each)));
}
