// Where the executor is out of reach, the text of the request and of the response still tells.
import type { ServerResponse } from 'node:http';
import type { RequestInput } from '../activity/request-input.js';
import type { Exchange } from './exchange.js';
import { operationLabel, resolverFailure } from './graphql-operation.js';

const MAX_RESPONSE_BYTES = 256 * 1024;
const MAX_QUERY_READ = 32 * 1024;
const ENDPOINT = /^[^?]*\/graphql\/?(?:\?|$)/;
/** A comment, a block string, a string, a name with any `@` before it, or a bracket. */
const TOKEN = /#.*|"""[^]*?(?:"""|$)|"(?:[^"\\]|\\[^])*"?|@?\w+|[{}()]/g;
const OPERATION_TYPES = new Set(['query', 'mutation', 'subscription']);

type Write = (this: ServerResponse, ...args: unknown[]) => unknown;

export function isGraphqlEndpoint(url: string): boolean {
  return url.includes('/graphql') && ENDPOINT.test(url);
}

function parsed(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

/** The words that stand before the body of each definition, such as `query` and `GetOrder`. */
function headingsOf(query: string): string[][] {
  const headings: string[][] = [];
  let words: string[] = [];
  let depth = 0;
  for (const [token] of query.slice(0, MAX_QUERY_READ).matchAll(TOKEN)) {
    if (token === '{' && depth === 0) {
      headings.push(words);
      words = [];
    }
    if (token === '{' || token === '(') depth++;
    else if (token === '}' || token === ')') depth--;
    else if (depth === 0 && /^\w/.test(token)) words.push(token);
  }
  return headings;
}

function parametersOf(input: RequestInput): { query?: unknown; operationName?: unknown } {
  const { url } = input.target;
  const body = parsed(input.bodyText) ?? input.parsed('body');
  const [first] = [body].flat();
  if (typeof first === 'object' && first !== null && 'query' in first) return first;
  return Object.fromEntries(new URLSearchParams(url.slice(url.indexOf('?') + 1)));
}

/** The operation that a request asks for. Of a batch, it is the first. */
function operationIn(input: RequestInput): string | undefined {
  const { query, operationName } = parametersOf(input);
  if (typeof query !== 'string') return undefined;
  for (const [type = 'query', name] of headingsOf(query)) {
    const isChosen = OPERATION_TYPES.has(type) && (!operationName || name === operationName);
    if (isChosen) return operationLabel(type, name);
  }
  return undefined;
}

/** The response of a GraphQL endpoint, kept until it ends if it is of a moderate size. */
export class GraphqlText {
  private chunks: Buffer[] | undefined = [];
  private room = MAX_RESPONSE_BYTES;

  constructor(response: ServerResponse) {
    const keep = (chunk: unknown): void => this.keep(chunk);
    // On HTTP/2, `end` passes its chunk on to `write`.
    const names = 'stream' in response ? (['write'] as const) : (['write', 'end'] as const);
    for (const name of names) {
      const own = Object.hasOwn(response, name) ? (response[name] as Write) : undefined;
      const write: Write = function (...args) {
        keep(args[0]);
        const inherited = Reflect.getPrototypeOf(response) as Record<typeof name, Write>;
        return (own ?? inherited[name]).apply(this, args);
      };
      Object.assign(response, { [name]: write });
    }
  }

  /** Lets go of the text, which is too long or no longer needed. */
  stop(): void {
    this.chunks = undefined;
  }

  /** A resolver's failure, in the words that the client was given. */
  failure(): Error | undefined {
    const text = Buffer.concat(this.chunks ?? []).toString();
    if (!text.includes('"errors"')) return undefined;
    const found = [parsed(text)].flat().map(resolverFailure).find(Boolean);
    if (found === undefined) return undefined;
    const error = new Error(`${String(found.message)} (at ${(found.path as unknown[]).join('.')})`);
    // The stack would be ours, and say nothing of the resolver.
    return Object.assign(error, { name: 'GraphQLError', stack: undefined });
  }

  private keep(chunk: unknown): void {
    if (!this.chunks || !(typeof chunk === 'string' || chunk instanceof Uint8Array)) return;
    this.room -= Math.max(chunk.length, 256);
    if (this.room < 0) this.stop();
    else this.chunks.push(Buffer.from(chunk));
  }
}

/** Gives a request that is about to close its operation and its failure. */
export function readGraphqlText(exchange: Exchange): void {
  const { graphqlText, response } = exchange;
  // A query that was refused must not use up one of the names.
  if (response.statusCode < 400) exchange.operation ??= operationIn(exchange.input);
  const failure = exchange.isMarkedFailed ? undefined : graphqlText!.failure();
  if (failure !== undefined) exchange.markFailed(exchange.activity.threw ? undefined : failure);
  graphqlText!.stop();
}
