import type { ServerResponse } from 'node:http';
import { headerList } from '../http/header-list.js';

/**
 * The arguments for a call of `writeHead` that also sends the id. It joins the given headers in
 * their own form: once any header is set, Node treats repeated names and lists differently, and a
 * proxy could lose a `Set-Cookie` because of ours.
 */
export function withIdHeader(
  response: ServerResponse,
  args: unknown[],
  name: string,
  id: string,
): unknown[] {
  const headers = args[args.length - 1];
  const isGiven = typeof headers === 'object' && headers !== null;
  if ((isGiven && name in headers) || response.headersSent || response.hasHeader(name)) return args;
  if (!isGiven) {
    response.setHeader(name, id);
    return args;
  }
  const isName = (each: unknown, index: number): boolean =>
    index % 2 === 0 && String(each).toLowerCase() === name;
  if (headerList(headers).some(isName)) return args;
  if (!Array.isArray(headers)) return args.with(-1, { ...headers, [name]: id });
  return args.with(
    -1,
    Array.isArray(headers[0]) ? [...headers, [name, id]] : [...headers, name, id],
  );
}
