import { maskKnown, safeText } from '../format/safe-text.js';
import { withSecretsOf } from '../secrets/known.js';
import { currentExchange } from './exchange.js';

const MAX_NAME_READ = 1000;

/** The request that is being served. Once it has closed, its methods do nothing. */
export interface RequestHandle {
  /** Replaces the name in records, spans and statistics. Use few names, and no ids in them. */
  setName(name: string): void;
  /** The request will close as Failed whatever its status, with `error` if one is given. */
  setFailure(error?: unknown): void;
}

export function currentRequest(): RequestHandle | undefined {
  const exchange = currentExchange();
  if (exchange === undefined) return undefined;
  const { activity } = exchange;
  return {
    setName(name) {
      if (typeof name !== 'string' || name === '') {
        throw new TypeError("setName() takes a name that is not empty: setName('rpc getOrder').");
      }
      // A name that was put together from the input may have a secret in it.
      exchange.givenName = withSecretsOf(activity, () =>
        safeText(maskKnown(name.slice(0, MAX_NAME_READ)), MAX_NAME_READ, 'code'),
      );
    },
    setFailure: (error) => exchange.markFailed(error),
  };
}
