import { readFileSync } from 'node:fs';
import type { Agent, OutgoingHttpHeaders } from 'node:http';
import type { Socket } from 'node:net';
import { reasonOf } from '../../activity/notice.js';
import { after, clearTimeout } from '../../activity/timers.js';
import { ConfigError } from '../../profiles/config-error.js';
import type { OtlpTarget } from '../../profiles/otlp-environment.js';
import { proxyEnvironment, proxyOf } from './proxy.js';
import type { Answer } from './response.js';

/** The rest of a longer response is not read. */
const MAX_RESPONSE_BYTES = 4 * 1024 * 1024;

type ConnectingAgent = Agent & { createConnection(...args: unknown[]): Socket | undefined };

function readPem(path: string | undefined): Buffer | undefined {
  try {
    return path === undefined ? undefined : readFileSync(path);
  } catch (fault) {
    throw new ConfigError(`The otlp exporter cannot read a TLS file: ${reasonOf(fault)}`);
  }
}

/** Posts to one origin. Its sockets never keep the process alive. */
export class Connection {
  /** The proxy's host, from the first request on. */
  proxy: string | undefined = undefined;
  private readonly tls: object;
  private agent: Agent | undefined = undefined;
  /** A socket is not its request's until a proxy has opened the tunnel, which it may never do. */
  private newSocket: Socket | undefined = undefined;

  constructor(private readonly target: OtlpTarget) {
    const { certificate, clientCertificate, clientKey } = target;
    this.tls = {
      ca: readPem(certificate),
      cert: readPem(clientCertificate),
      key: readPem(clientKey),
    };
  }

  post(url: URL, headers: OutgoingHttpHeaders, parts: readonly Buffer[]): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const { timeoutMs } = this.target;
      // The class, not `request()`: other tracers patch that function, and would trace our exports.
      const { ClientRequest } = process.getBuiltinModule('node:http');
      const agent = (this.agent ??= this.newAgent(url));
      const request = new ClientRequest(url, { method: 'POST', agent, headers } as never);
      const { newSocket } = this;
      this.newSocket = undefined;
      let answer: (() => Answer) | undefined;
      let failure: unknown = 'the connection was closed';
      const finish = (): void => {
        clearTimeout(timer);
        if (answer !== undefined) return resolve(answer());
        newSocket?.destroy();
        reject(failure);
      };
      const timer = after(timeoutMs, () => {
        failure = Object.assign(new Error(`no answer in ${timeoutMs} ms`), { code: 'ETIMEDOUT' });
        request.destroy(failure as Error);
        if (!request.socket) finish();
      });

      request.on('socket', (socket) => socket.unref());
      request.on('error', (error) => (failure = error));
      request.on('response', (response) => {
        const chunks: Buffer[] = [];
        let length = 0;
        // Once the status is known it stands, even if the body is cut off.
        answer = () => ({
          status: response.statusCode ?? 0,
          headers: response.headers,
          body: Buffer.concat(chunks),
        });
        response.on('error', () => {});
        response.on('data', (chunk: Buffer) => {
          if ((length += chunk.length) > MAX_RESPONSE_BYTES) request.destroy();
          else chunks.push(chunk);
        });
      });
      request.on('close', finish);
      for (const part of parts) request.write(part);
      request.end();
    });
  }

  close(): void {
    this.agent?.destroy();
  }

  private newAgent(url: URL): Agent {
    // Loaded at the first export, which keeps TLS out of the application's start-up.
    const client = process.getBuiltinModule(url.protocol === 'https:' ? 'node:https' : 'node:http');
    const options = { keepAlive: true, ...this.tls, proxyEnv: proxyEnvironment(client, url) };
    const agent = new client.Agent(options) as ConnectingAgent;
    const { createConnection } = agent;
    agent.createConnection = (...args: unknown[]) =>
      (this.newSocket = createConnection.apply(agent, args)?.unref());
    this.proxy = proxyOf(agent, url);
    return agent;
  }
}
