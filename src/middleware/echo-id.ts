import type { ServerResponse } from 'node:http';

function namesIn(headers: object): unknown[] {
  if (!Array.isArray(headers)) return Object.keys(headers);
  if (Array.isArray(headers[0])) return headers.map((pair: unknown[]) => pair[0]);
  return headers.filter((_, index) => index % 2 === 0);
}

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
  if (namesIn(headers).some((each) => String(each).toLowerCase() === name)) return args;
  if (!Array.isArray(headers)) return args.with(-1, { ...headers, [name]: id });
  return args.with(
    -1,
    Array.isArray(headers[0]) ? [...headers, [name, id]] : [...headers, name, id],
  );
}
