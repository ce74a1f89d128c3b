/** The HTTP facts of a request or of an outgoing call. */
export class HttpDetail {
  route: string | undefined = undefined;
  status: number | undefined = undefined;
  scheme = 'http';
  /** The `Host` header's form: a name or address, perhaps with a port. */
  host: string | undefined = undefined;
  clientAddress: string | undefined = undefined;
  protocolVersion: string | undefined = undefined;
  userAgent: string | undefined = undefined;
  /** While a request is open: brings its route and name up to date. */
  naming: { nameActivity(): void } | undefined = undefined;

  constructor(
    /** As it was sent. */
    readonly method: string,
    /** Path and query of a request, the whole URL of an outgoing call. Not yet redacted. */
    readonly url: string,
  ) {}
}

const KNOWN_METHODS = new Set(
  'GET HEAD POST PUT DELETE CONNECT OPTIONS TRACE PATCH QUERY'.split(' '),
);

export function isKnownMethod(method: string): boolean {
  return method === 'GET' || KNOWN_METHODS.has(method);
}

/** The method as it stands in a name, where unknown ones must not multiply the names. */
export function methodInName(method: string): string {
  return isKnownMethod(method) ? method : 'HTTP';
}
