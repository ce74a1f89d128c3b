const HOST_AND_PORT = /^(?:\[([^\]]{1,64})\]|([^:]{1,255}))(?::(\d{1,5}))?$/;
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

/** The address and port in a `Host` header. */
export function serverOf(
  host = '',
  scheme = 'http',
): { address: string; port: number } | undefined {
  const [, ipv6, address = ipv6, port = scheme === 'https' ? 443 : 80] =
    HOST_AND_PORT.exec(host) ?? [];
  return address === undefined ? undefined : { address, port: Number(port) };
}
