/** Where a query goes. */
export interface Server {
  /** As OpenTelemetry's `db.system.name`: `postgresql`, `mysql`, `redis`, `sqlite`, `mongodb`. */
  readonly system: string;
  readonly database?: string | undefined;
  readonly address?: string | undefined;
  readonly port?: number | undefined;
}

export function isSameServer(one: Server, other: Server): boolean {
  return (
    one.system === other.system &&
    one.database === other.database &&
    one.address === other.address &&
    one.port === other.port
  );
}
