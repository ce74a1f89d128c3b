import type { Activity } from '../activity/activity.js';
import type { Detail, SeriesDetail } from '../activity/detail.js';
import { cut, escapeControls } from '../activity/escape.js';
import type { Draft } from '../activity/record.js';
import type { AttributeSink } from '../activity/span.js';
import { safeHttpUrl } from '../format/url.js';
import { withSecretsOf } from '../secrets/known.js';
import { HttpSeries } from './http-series.js';
import { isKnownMethod, methodInName, serverOf } from './spellings.js';

const MAX_HEADER_LENGTH = 512;

/** The HTTP facts of a request or of an outgoing call. */
export class HttpDetail implements Detail {
  route: string | undefined = undefined;
  status: number | undefined = undefined;
  scheme = 'http';
  /** The `Host` header's form: a name or address, perhaps with a port. */
  host: string | undefined = undefined;
  clientAddress: string | undefined = undefined;
  protocolVersion: string | undefined = undefined;
  userAgent: string | undefined = undefined;
  /** A request's name, where that is more than its method and route. */
  name: string | undefined = undefined;
  /** The request has failed, whatever its status says. */
  isMarkedFailed = false;
  /** The request's exchange, while it is open. */
  exchange: { nameActivity(): void; readonly isStream: boolean } | undefined = undefined;
  /** The response's body of an outgoing call, while it is on its way. */
  body: { readonly headersAt: number; readonly isUnread: boolean } | undefined = undefined;

  constructor(
    /** Whether it is an outgoing call. */
    readonly isRemote: boolean,
    /** As it was sent. */
    readonly method: string,
    /** Path and query of a request, the whole URL of an outgoing call. Not yet redacted. */
    readonly url: string,
  ) {}

  get isAnswered(): boolean {
    return this.isRemote && this.status !== undefined;
  }

  get unreadSince(): number | undefined {
    return this.body?.isUnread ? this.body.headersAt : undefined;
  }

  get isStream(): boolean {
    return this.exchange?.isStream === true;
  }

  get errorType(): string | undefined {
    return this.isMarkedFailed && this.status! < 400 ? undefined : this.status?.toString();
  }

  /** Records name an outgoing call's host too; the conventions name its span by the method alone. */
  get spanName(): string | undefined {
    return this.isRemote ? methodInName(this.method) : undefined;
  }

  rename(): void {
    this.exchange?.nameActivity();
  }

  describe(record: Draft, isRoutine: boolean): string {
    const { method, route, status } = this;
    const url = safeHttpUrl(this.url, route);
    record.http = { method, route, url, status };
    const said = status === undefined ? '' : `status = ${status}`;
    // The URL is the request's input, and all that names a request without a route.
    if (isRoutine && route !== undefined) return said;
    return `${said}${said && ', '}url = ${escapeControls(url)}`;
  }

  steadyAttributes(sink: AttributeSink): void {
    const { method, route, status, scheme, protocolVersion } = this;
    const isKnown = isKnownMethod(method);
    sink.attribute('http.request.method', isKnown ? method : '_OTHER');
    if (!isKnown) sink.attribute('http.request.method_original', cut(method, 64));
    if (route !== undefined) sink.attribute('http.route', route);
    if (status !== undefined) sink.attribute('http.response.status_code', status);
    if (!this.isRemote) sink.attribute('url.scheme', scheme);
    const server = serverOf(this.host, scheme);
    if (server !== undefined) {
      sink.attribute('server.address', server.address);
      sink.attribute('server.port', server.port);
    }
    if (protocolVersion) sink.attribute('network.protocol.version', protocolVersion);
  }

  isAlike(other: this): boolean {
    return (
      this.status === other.status &&
      this.method === other.method &&
      this.route === other.route &&
      this.host === other.host &&
      this.scheme === other.scheme &&
      this.protocolVersion === other.protocolVersion
    );
  }

  varyingAttributes(sink: AttributeSink, activity: Activity): void {
    const { clientAddress, userAgent } = this;
    const url = withSecretsOf(activity, () => safeHttpUrl(this.url, this.route));
    const queryAt = url.indexOf('?');
    if (this.isRemote) {
      sink.attribute('url.full', url);
    } else if (queryAt < 0) {
      sink.attribute('url.path', url);
    } else {
      sink.attribute('url.path', url.slice(0, queryAt));
      sink.attribute('url.query', url.slice(queryAt + 1));
    }
    if (clientAddress) sink.attribute('client.address', clientAddress);
    if (userAgent) sink.attribute('user_agent.original', cut(userAgent, MAX_HEADER_LENGTH));
  }

  series(): SeriesDetail {
    return new HttpSeries(this);
  }

  isOfSeries(series: SeriesDetail): boolean {
    const { status, scheme, isMarkedFailed } = series as HttpSeries;
    return (
      status === this.status && scheme === this.scheme && isMarkedFailed === this.isMarkedFailed
    );
  }
}

/** The detail of an activity that is known to be a request or an outgoing call. */
export function httpOf(activity: Activity): HttpDetail {
  return activity.detail as HttpDetail;
}
