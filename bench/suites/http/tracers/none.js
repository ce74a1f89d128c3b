export function start() {
  return { timed: (_name, fn) => fn, flush() {} };
}
