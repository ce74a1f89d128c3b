/**
 * Reports how `call` ends. Nobody else may have its promise: the one that is derived from it takes
 * its place, so that a rejection which the application does not handle stays unhandled.
 */
export function following<Result>(
  call: () => unknown,
  succeeded: (result: Result) => void,
  failed: (error: unknown) => void,
): Promise<Result> {
  const rethrow = (error: unknown): never => {
    failed(error);
    throw error;
  };
  try {
    return (call() as Promise<Result>).then((result) => (succeeded(result), result), rethrow);
  } catch (error) {
    return rethrow(error);
  }
}
