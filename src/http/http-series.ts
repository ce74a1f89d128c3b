import type { SeriesDetail } from '../activity/detail.js';
import type { Draft } from '../activity/record.js';
import type { HttpDetail } from './http-detail.js';
import { isKnownMethod, serverOf } from './spellings.js';

/** The requests to one route, or the calls to one host, that had one status. */
export class HttpSeries implements SeriesDetail {
  readonly id: string;
  readonly status: number | undefined;
  readonly scheme: string;
  readonly isMarkedFailed: boolean;
  private readonly method: string;
  private readonly route: string | undefined;
  private readonly name: string | undefined;
  private readonly host: string | undefined;

  constructor(first: HttpDetail) {
    this.status = first.status;
    this.scheme = first.scheme;
    this.isMarkedFailed = first.isMarkedFailed;
    this.method = isKnownMethod(first.method) ? first.method : '_OTHER';
    this.route = first.route;
    this.name = first.name;
    this.host = first.isRemote ? first.host : undefined;
    this.id = `${this.status} ${this.scheme}${this.isMarkedFailed ? ' failed' : ''}`;
  }

  describe(record: Draft): string {
    const { method, route, status } = this;
    record.http = { method, route, status };
    return status === undefined ? '' : `status = ${status}`;
  }

  attributes(): Record<string, string | number | undefined> {
    const { status } = this;
    const server = serverOf(this.host, this.scheme);
    return {
      'http.request.method': this.method,
      'http.route': this.route,
      'http.response.status_code': status,
      'url.scheme': this.scheme,
      'server.address': server?.address,
      'server.port': server?.port,
      // Without it, the operations of one route would be points that nothing tells apart.
      'overtime.request.name': this.name,
    };
  }
}
