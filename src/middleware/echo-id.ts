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
  const isName = (each: string): boolean =>
    each.length === name.length && each.toLowerCase() === name;
  if (!Array.isArray(headers)) {
    return Object.keys(headers).some(isName) ? args : args.with(-1, { ...headers, [name]: id });
  }
  if (headerList(headers).some((each, at) => at % 2 === 0 && isName(String(each)))) return args;
  return args.with(
    -1,
    Array.isArray(headers[0]) ? [...headers, [name, id]] : [...headers, name, id],
  );
}
