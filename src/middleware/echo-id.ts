import type { OutgoingHttpHeader, ServerResponse } from 'node:http';

function isHeaderList(headers: unknown): headers is unknown[] {
  return Array.isArray(headers) && (Array.isArray(headers[0]) || headers.length % 2 === 0);
}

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

/** Sees to it that a call of `writeHead` sends the id, and returns the arguments to make it with. */
export function withIdHeader(
  response: ServerResponse,
  args: unknown[],
  name: string,
  id: string,
): unknown[] {
  const headers = args[args.length - 1];
  const isGiven = typeof headers === 'object' && headers !== null && name in headers;
  if (isGiven || response.headersSent) return args;
  if (!response.hasHeader(name)) response.setHeader(name, id);
  // Once any header is set, Node rejects a list of pairs, and Node 20 keeps only the last of a
  // repeated name, such as a proxy's `Set-Cookie`. Ours must not be the header to cause that.
  return isHeaderList(headers) ? args.with(-1, gathered(headers)) : args;
}
