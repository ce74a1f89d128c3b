// The `graphql` package's own executor knows the operation at any path, and has the resolver's error.
import { types } from 'node:util';
import { listen } from '../activity/channels.js';
import { whenLoaded } from '../activity/loaded-modules.js';
import { asOwnWork } from '../activity/own-work.js';
import { patch } from '../activity/patch.js';
import { currentExchange, type Exchange } from './exchange.js';
import { FRAMEWORK_FILES } from './framework-files.js';
import { operationLabel, resolverFailure } from './graphql-operation.js';

interface Definition {
  readonly operation?: string;
  readonly name?: { readonly value: string };
}

/** The arguments of `execute`, which are also the message on version 17's channels. */
interface Execution {
  readonly document?: { readonly definitions?: readonly Definition[] };
  readonly operationName?: string | null;
  readonly result?: unknown;
}

type Execute = (this: unknown, ...args: [Execution]) => unknown;

function noteOperation(exchange: Exchange, { document, operationName }: Execution = {}): void {
  const chosen = document?.definitions?.find(
    ({ operation, name }) => operation && (!operationName || name?.value === operationName),
  );
  if (chosen) exchange.operation ??= operationLabel(chosen.operation!, chosen.name?.value);
}

function noteResult(exchange: Exchange | undefined, result: unknown): void {
  if (exchange === undefined) return;
  exchange.graphqlText?.stop();
  const failure = resolverFailure(result);
  if (failure && !exchange.isMarkedFailed) exchange.markFailed(failure.originalError ?? failure);
}

function aroundExecute(original: Execute): Execute {
  return function execute(...args) {
    const exchange = currentExchange();
    if (exchange === undefined) return original.apply(this, args);
    asOwnWork(noteOperation, exchange, args[0]);
    const result = original.apply(this, args);
    const note = (settled: unknown): unknown => (asOwnWork(noteResult, exchange, settled), settled);
    return types.isPromise(result) ? result.then(note) : note(result);
  };
}

function onStart(execution: Execution): void {
  const exchange = currentExchange();
  if (exchange !== undefined) noteOperation(exchange, execution);
}

function onEnd({ result }: Execution): void {
  if (result !== undefined) noteResult(currentExchange(), result);
}

export function followGraphql(): void {
  whenLoaded(FRAMEWORK_FILES.graphql, ({ exports }) => {
    // Version 17 has channels, and no longer has this function.
    if ('getFieldDef' in Object(exports)) patch(exports, 'execute', aroundExecute);
  });
  listen('tracing:graphql:execute:start', onStart);
  listen('tracing:graphql:subscribe:start', onStart);
  listen('tracing:graphql:execute:end', onEnd);
  listen('tracing:graphql:execute:asyncEnd', onEnd);
}
