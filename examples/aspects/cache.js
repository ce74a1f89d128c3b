import { defineAspect } from 'overtime-apm';

/**
 * Remembers the latest `size` results of each object, by function and by arguments as JSON.
 * Calls that overlap share one promise, and a failure is not remembered.
 */
export function cache({ size = 100 } = {}) {
  const byOwner = new WeakMap();
  return defineAspect({
    intercept({ name, receiver, args }, proceed) {
      const owner = Object(receiver) === receiver ? receiver : byOwner;
      if (!byOwner.has(owner)) byOwner.set(owner, new Map());
      const results = byOwner.get(owner);
      const key = JSON.stringify([name, args]);
      const known = results.has(key);
      let result = known ? results.get(key) : proceed();
      if (!known && result instanceof Promise) {
        result = result.catch((error) => {
          results.delete(key);
          throw error;
        });
      }
      // A Map keeps the order of insertion, so its first key is the one used longest ago.
      results.delete(key);
      results.set(key, result);
      if (results.size > size) results.delete(results.keys().next().value);
      return result;
    },
  });
}
