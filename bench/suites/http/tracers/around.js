import { types } from 'node:util';

/** Runs `fn` as hand-written timing would, then calls `succeeded` or `failed` with the outcome. */
export function runnerFor(fn, succeeded, failed) {
  if (types.isAsyncFunction(fn)) {
    return async (call, args) => {
      try {
        const result = await fn(...args);
        succeeded(call, result);
        return result;
      } catch (error) {
        failed(call, error);
        throw error;
      }
    };
  }
  return (call, args) => {
    try {
      const result = fn(...args);
      succeeded(call, result);
      return result;
    } catch (error) {
      failed(call, error);
      throw error;
    }
  };
}
