import type { RequestInput } from '../activity/request-input.js';
import { settings } from '../activity/settings.js';
import type { HttpDetail } from '../http/http-detail.js';

/** Frameworks pass on whatever text a trusted header has. */
const ADDRESS = /^[\da-f:.]{2,45}$/i;

/** What the requests of Express, Fastify and Koa have in common. */
interface FrameworkRequest {
  readonly ip?: unknown;
  readonly protocol?: unknown;
  readonly hostname?: unknown;
  readonly app?: { readonly settings?: Record<string, unknown> };
}

/** Whether a proxy says something of the request, and some exporter would show it. */
export function isForwarded({ headers }: RequestInput): boolean {
  if (headers['x-forwarded-for'] === undefined && headers['x-forwarded-proto'] === undefined)
    return false;
  return settings.audience.spans || settings.audience.statistics;
}

/** Takes the client, scheme and host from the framework, which alone knows the proxies to trust. */
export function askFrameworkForClient(exchange: { input: RequestInput; request: object }): void {
  const { holder, headers, target } = exchange.input;
  // After an error in Express, the holder is only a copy of the request's input.
  const request: FrameworkRequest = holder && 'ip' in holder ? holder : exchange.request;
  // Express would parse the header only to distrust it.
  if (request.app?.settings?.['trust proxy'] === false) return;
  const http = target as HttpDetail;
  try {
    const { protocol } = request;
    const ip = settings.audience.spans ? request.ip : undefined;
    if (typeof ip === 'string' && ADDRESS.test(ip)) http.clientAddress = ip;
    if (protocol === 'https' || protocol === 'http') http.scheme = protocol;
    const hosts = headers['x-forwarded-host'];
    if (typeof hosts !== 'string') return;
    // Only the header has the port. Express 4 warns of `host`.
    const { hostname } = request;
    const named = hosts.split(',').map((host) => host.trim());
    http.host = named.find((host) => host.replace(/:\d+$/, '') === hostname) ?? http.host;
  } catch {
    // Its getters read the socket, which may be gone. What the connection said then stands.
  }
}
