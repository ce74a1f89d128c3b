import type { SeriesDetail } from '../activity/detail.js';
import type { Draft } from '../activity/record.js';
import { isKnownMethod, serverOf } from './spellings.js';

/** The requests to one route, or the calls to one host, that had one status. */
export class HttpSeries implements SeriesDetail {
  readonly id: string;
  private readonly method: string;

  constructor(
    method: string,
    private readonly route: string | undefined,
    readonly status: number | undefined,
    readonly scheme: string,
    private readonly isOutgoing: boolean,
    private readonly host: string | undefined,
  ) {
    this.id = `${status} ${scheme}`;
    this.method = isKnownMethod(method) ? method : '_OTHER';
  }

  describe(record: Draft): string {
    const { method, route, status } = this;
    record.http = { method, route, status };
    return status === undefined ? '' : `status = ${status}`;
  }

  attributes(hasErrors: boolean): Record<string, string | number | undefined> {
    const { status } = this;
    const server = serverOf(this.host, this.scheme);
    const failed = status === undefined ? hasErrors : status >= (this.isOutgoing ? 400 : 500);
    return {
      'http.request.method': this.method,
      'http.route': this.route,
      'http.response.status_code': status,
      'url.scheme': this.scheme,
      'server.address': server?.address,
      'server.port': server?.port,
      'error.type': failed ? String(status ?? '_OTHER') : undefined,
    };
  }
}
