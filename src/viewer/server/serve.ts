import { once } from 'node:events';
import { type IncomingMessage, type Server, createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { InputError } from '../../logs/reading/log-names.js';
import type { LiveLogs } from './live-logs.js';
import { type Reply, answer, plainReply } from './routes.js';

/** Its own port, or any that is free. */
export const USUAL_PORTS = [4380, 0];

const ADDRESS = '127.0.0.1';
/** Any port passes, since an SSH tunnel may change it. A rebound domain cannot use these names. */
const OWN_HOST = /^(?:127\.0\.0\.1|localhost|\[::1\])(?::\d+)?$/i;

const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

/** Serves the page on the first of `ports` that is free. */
export async function serve(
  live: LiveLogs,
  ports: readonly number[],
): Promise<{ server: Server; url: string }> {
  const server = createServer((request, response) => {
    const waiting = new AbortController();
    response.on('close', () => waiting.abort());
    void reply(request, live, waiting.signal).then(({ status, type, body }) => {
      response.writeHead(status, { ...HEADERS, 'content-type': type }).end(body);
    });
  });
  let reason = '';
  for (const port of ports) {
    try {
      await once(server.listen(port, ADDRESS), 'listening');
      return { server, url: `http://${ADDRESS}:${(server.address() as AddressInfo).port}/` };
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      reason = code === 'EADDRINUSE' ? `Port ${port} is in use` : message;
    }
  }
  throw new InputError(`${reason}. Choose another with --port.`);
}

async function reply(
  request: IncomingMessage,
  live: LiveLogs,
  signal: AbortSignal,
): Promise<Reply> {
  const { method, headers, url = '' } = request;
  if (!OWN_HOST.test(headers.host ?? '')) {
    return plainReply(403, `The viewer answers only as ${ADDRESS} or localhost.`);
  }
  if (method !== 'GET' && method !== 'HEAD') return plainReply(405, 'The viewer only reads.');
  if (!url.startsWith('/')) return plainReply(400, 'That is not a path.');
  const address = new URL(`http://${ADDRESS}${url}`);
  // Another site may link to a page, but not set the viewer searching, nor time its answers.
  const site = headers['sec-fetch-site'] ?? 'none';
  if (address.pathname.startsWith('/api/') && site !== 'none' && site !== 'same-origin') {
    return plainReply(403, 'Only the viewer’s own page may ask for this.');
  }
  try {
    return await answer(address, live, signal);
  } catch (error) {
    return plainReply(500, (error as Error).message);
  }
}
