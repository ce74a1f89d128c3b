import type { Trial } from '../../exporters/otlp/probe.js';
import { canUseProxy, proxyVariable } from '../../exporters/otlp/proxy.js';
import type { OtlpTarget } from '../../profiles/otlp-environment.js';

const GRPC_PORT = '4317';
const HTTP2_SETTINGS_FRAME = 4;
const GRPC = 'This port speaks gRPC. Name the port for OTLP/HTTP, which is usually 4318.';
const ENDPOINT = 'OTEL_EXPORTER_OTLP_ENDPOINT or "endpoint"';

interface Fault {
  readonly code?: string;
  readonly message?: string;
  /** What Node could not parse as HTTP. */
  readonly rawPacket?: Buffer;
}

/** A server of HTTP/2 alone opens with its settings, on stream 0. */
function isHttp2({ rawPacket }: Fault): boolean {
  if (rawPacket === undefined || rawPacket.length < 9) return false;
  return rawPacket[3] === HTTP2_SETTINGS_FRAME && rawPacket.readUInt32BE(5) === 0;
}

function ofTls(said: string): string | undefined {
  if (/ALTNAME/.test(said))
    return 'The certificate is for another name. Use a name that it lists as the endpoint.';
  if (/CERT_HAS_EXPIRED|CERT_NOT_YET_VALID/.test(said))
    return "The certificate is not valid today. Renew it, or check this machine's clock.";
  if (/SELF_SIGNED|UNABLE_TO_(?:VERIFY|GET_ISSUER)|CERT_UNTRUSTED/.test(said))
    return 'The certificate is not trusted. Name the PEM file of its authority in OTEL_EXPORTER_OTLP_CERTIFICATE or "certificate".';
  if (/alert (?:certificate required|bad certificate|unknown ca)/i.test(said))
    return 'The server wants a client certificate that it trusts. Set OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE and OTEL_EXPORTER_OTLP_CLIENT_KEY.';
  if (/no application protocol/i.test(said)) return GRPC;
  if (/wrong version number|packet length too long/i.test(said))
    return 'This port does not speak TLS. Start the endpoint with http://, or name the port that does.';
  return undefined;
}

function ofProxy(proxy: string): string {
  return `Check the proxy ${proxy}, and the credentials in its URL. To go around it, add the host to NO_PROXY.`;
}

function unusedProxy(url: URL): string {
  const variable = proxyVariable(url);
  if (variable === undefined) return '';
  const needs = canUseProxy() ? '' : 'Node 22.21 or 24.5, ';
  return ` ${variable} is not used; that needs ${needs}NODE_USE_ENV_PROXY=1 and a NO_PROXY without this host.`;
}

function withoutAnswer({ delivery, proxy }: Trial, url: URL, target: OtlpTarget): string {
  const fault = Object(delivery.fault) as Fault;
  const { code = '', message = '' } = fault;
  const known = isHttp2(fault) ? GRPC : ofTls(`${code} ${message}`);
  if (known !== undefined) return known;
  if (proxy !== undefined) return ofProxy(proxy);
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN')
    return `The host's name is not known here. Check it in ${ENDPOINT}.${unusedProxy(url)}`;
  if (code === 'ECONNREFUSED')
    return `Nothing listens there. Start the receiver, or check the host and port in ${ENDPOINT}.${unusedProxy(url)}`;
  if (url.port === GRPC_PORT)
    return `Port ${GRPC_PORT} is usually for gRPC. Name the port for OTLP/HTTP, which is usually 4318.`;
  if (/^(?:ETIMEDOUT|E\w+UNREACH)$/.test(code))
    return `A firewall may be in the way, or the receiver may be stuck.${unusedProxy(url)}`;
  if (url.protocol === 'http:')
    return 'This port did not answer in HTTP. It may want https://, or be for gRPC.';
  return target.clientCertificate === undefined
    ? 'The server closed the connection. It may want a client certificate, or be for gRPC.'
    : 'The server closed the connection. It may not trust the client certificate, or be for gRPC.';
}

function ofPath({ signal }: Trial, url: URL): string {
  if (!url.pathname.endsWith(`/v1/${signal}`))
    return `The path is probably wrong. OTEL_EXPORTER_OTLP_${signal.toUpperCase()}_ENDPOINT is used as given, and usually ends in /v1/${signal}.`;
  return `Check the path in ${ENDPOINT}, to which /v1/${signal} is added. If this back end takes no ${signal}, set OTEL_${signal.toUpperCase()}_EXPORTER=none.`;
}

function ofKey({ headers }: OtlpTarget, url: URL): string {
  const names = Object.keys(headers).join(', ') || (url.username && 'authorization');
  return names === ''
    ? 'No key was sent. Set the one that the back end asks for, as in OTEL_EXPORTER_OTLP_HEADERS=api-key=….'
    : `Check the key and its header's name (sent: ${names}), and that the endpoint is that of your account's region.`;
}

function ofAnswer(trial: Trial, url: URL, target: OtlpTarget): string | undefined {
  const { status = 0, reason, stranger } = trial.delivery;
  if (stranger === 'grpc' || /\bALPN\b/.test(reason)) return GRPC;
  if (stranger === 'page')
    return 'A sign-in page or a web interface answered. Name the address that takes OTLP, with its key.';
  if (status === 407) return ofProxy(trial.proxy ?? 'on the way');
  if (trial.signal === 'metrics' && /temporality|cumulative|delta/i.test(reason))
    return 'Try the other temporality, delta or cumulative, in OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE.';
  if (status === 400 && /HTTPS (?:server|port)/i.test(reason))
    return 'Start the endpoint with https://.';
  if (status >= 300 && status < 400)
    return 'If that address takes OTLP, name it as the endpoint. If it is a sign-in page, a key is missing.';
  if (status === 404 || status === 405) return ofPath(trial, url);
  if (status === 415)
    return `The receiver must take OTLP/HTTP as protobuf${target.gzip ? ', with gzip' : ''}. This may be its port for gRPC.`;
  if (status === 429) return 'The back end is limiting the rate. The application would try again.';
  const orProxy = trial.proxy === undefined ? '' : ` The answer may also be the proxy's own.`;
  if (status === 401 || status === 403) return ofKey(target, url) + orProxy;
  if (status >= 500)
    return `The receiver, or a gateway before it, is in trouble. See its log.${orProxy}`;
  return undefined;
}

/** What would most likely mend a trial that failed. Where nothing points to a cause, none is named. */
export function cureFor(trial: Trial, target: OtlpTarget): string | undefined {
  const find = trial.delivery.status === undefined ? withoutAnswer : ofAnswer;
  return find(trial, new URL(target.url), target);
}
