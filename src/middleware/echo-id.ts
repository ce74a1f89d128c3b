import type { OutgoingHttpHeader, ServerResponse } from 'node:http';
import { settings } from '../activity/settings.js';

type WriteHead = (this: ServerResponse, ...args: unknown[]) => ServerResponse;

/** A list of headers as an object, with the values of a repeated name gathered. */
function gathered(list: unknown[]): Record<string, OutgoingHttpHeader> {
  const flat = Array.isArray(list[0])
    ? list.flatMap((pair) => (pair as unknown[]).slice(0, 2))
    : list;
  const byName = new Map<string, [string, string[]]>();
  for (let index = 0; index < flat.length; index += 2) {
    const name = String(flat[index]);
    const entry = byName.get(name.toLowerCase()) ?? [name, []];
    entry[1].push(...([flat[index + 1]].flat() as string[]));
    byName.set(name.toLowerCase(), entry);
  }
  return Object.fromEntries(byName.values());
}

/**
 * Once any header is set, Node's `writeHead` rejects a list of pairs, and Node 20 keeps only the
 * last of a repeated name, such as a proxy's `Set-Cookie`. Ours must not be the header to cause that.
 */
function keepHeaderLists(response: ServerResponse): void {
  const writeHead = response.writeHead as WriteHead;
  response.writeHead = function (this: ServerResponse, ...args: unknown[]) {
    const last = args.at(-1);
    const isList = Array.isArray(last) && (Array.isArray(last[0]) || last.length % 2 === 0);
    return writeHead.apply(this, isList ? args.with(-1, gathered(last)) : args);
  };
}

/** Puts the request's id on its response. */
export function echoRequestId(response: ServerResponse, requestId: string): void {
  if (response.headersSent) return;
  if (!response.hasHeader('x-powered-by')) keepHeaderLists(response);
  response.setHeader(settings.idHeader, requestId);
}
