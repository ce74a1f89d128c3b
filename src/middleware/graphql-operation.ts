import { noticeOnce } from '../activity/notice.js';

/** Clients choose the names, and each one makes a series of statistics. */
const MAX_NAMES = 200;
const NAME = /^[_a-z]\w{0,79}$/i;
/** The codes with which servers say that the client was at fault, as a 4xx status does. */
const CLIENT_CODES = new Set(
  'BAD_REQUEST BAD_USER_INPUT FORBIDDEN NOT_FOUND UNAUTHENTICATED UNAUTHORIZED'.split(' '),
);

const names = new Set<string>();

/** An entry of a result's `errors`, as an object or as the JSON that the client gets. */
export interface ResultError {
  readonly message?: unknown;
  readonly path?: unknown;
  readonly originalError?: { readonly status?: unknown; readonly statusCode?: unknown };
  readonly extensions?: { readonly code?: unknown; readonly http?: { readonly status?: unknown } };
}

/** An operation as it stands in its request's name, such as `query GetOrder`. */
export function operationLabel(type: string, name: string | undefined): string {
  if (name === undefined) return type;
  if (!NAME.test(name)) return `${type} (other)`;
  if (names.size < MAX_NAMES) names.add(name);
  if (names.has(name)) return `${type} ${name}`;
  noticeOnce(`GraphQL operations have had ${MAX_NAMES} names; further ones are named "(other)".`);
  return `${type} (other)`;
}

/** Only an error with a path comes from a resolver; the others are about the query. */
function isServerFault(error: ResultError | null): boolean {
  if (!Array.isArray(error?.path)) return false;
  const { extensions, originalError } = error;
  const status = extensions?.http?.status ?? originalError?.status ?? originalError?.statusCode;
  const isRefusal = typeof status === 'number' && status >= 400 && status < 500;
  return !isRefusal && !CLIENT_CODES.has(extensions?.code as string);
}

/** The first failure of a resolver in an operation's result. */
export function resolverFailure(result: unknown): ResultError | undefined {
  const { errors } = Object(result) as { errors?: unknown };
  return Array.isArray(errors) ? (errors as ResultError[]).find(isServerFault) : undefined;
}
