import type { Agent } from 'node:http';
import { noticeOnce } from '../../activity/notice.js';

interface Client {
  readonly globalAgent?: Agent & { readonly options?: object };
}

/** What Node keeps on an agent that has a proxy. */
interface ProxyConfig {
  readonly href?: string;
  shouldUseProxy?(hostname: string, port: string): boolean;
}

/** The variable that names a proxy for `url`, whether or not Node was told to use it. */
export function proxyVariable({ protocol }: URL): string | undefined {
  const name = `${protocol.slice(0, -1)}_proxy`;
  return [name, name.toUpperCase()].find((each) => process.env[each]);
}

export function canUseProxy(): boolean {
  return process.allowedNodeEnvironmentFlags.has('--use-env-proxy');
}

/** An agent's `proxyEnv`, so that exports take the way that the application's own calls take. */
export function proxyEnvironment(client: Client, url: URL): object | undefined {
  // This has the flag and `setGlobalProxyFromEnv()` too, unless the agent has been replaced.
  const inUse = (client.globalAgent?.options as { proxyEnv?: object } | undefined)?.proxyEnv;
  const variable = proxyVariable(url);
  if (inUse || process.env.NODE_USE_ENV_PROXY !== '1' || variable === undefined) return inUse;
  if (canUseProxy()) return process.env;
  noticeOnce(
    `OTLP is sent directly, not through ${variable}: NODE_USE_ENV_PROXY needs Node 22.21 or 24.5 for that, and this is ${process.version}.`,
  );
  return undefined;
}

/** The proxy through which `agent` reaches `url`, for messages. Node has no public way to ask. */
export function proxyOf(agent: Agent, url: URL): string | undefined {
  const key = Object.getOwnPropertySymbols(agent).find(
    ({ description }) => description === 'kProxyConfig',
  );
  const config = (key && Reflect.get(agent, key)) as ProxyConfig | null | undefined;
  const port = url.port || (url.protocol === 'https:' ? '443' : '80');
  const isUsed = config?.shouldUseProxy?.(url.hostname.replace(/^\[|\]$/g, ''), port);
  return isUsed && URL.canParse(config!.href!) ? new URL(config!.href!).host : undefined;
}
