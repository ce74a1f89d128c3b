// Real timers for when `node:timers` was faked before we loaded. No library hands the originals
// back, but the idle timeout of a socket is a real timer. These sockets never connect.
import timers from 'node:timers';

function isTimer(value: unknown): value is NodeJS.Timeout {
  return typeof (value as Partial<NodeJS.Timeout> | undefined)?.refresh === 'function';
}

export function socketTimeout(action: () => void, ms: number): NodeJS.Timeout {
  const { Socket } = process.getBuiltinModule('node:net');
  // To a socket, a timeout of 0 means none.
  const socket = new Socket().setTimeout(Math.max(ms, 1)).on('timeout', action);
  const timer = Object.getOwnPropertySymbols(socket)
    .map((key): unknown => Reflect.get(socket, key))
    .find(isTimer);
  if (timer !== undefined) return timer.ref();
  // A runtime that keeps its timer elsewhere leaves us only the replaced function.
  socket.setTimeout(0);
  return timers.setTimeout(action, ms);
}

export function socketInterval(action: () => void, ms: number): NodeJS.Timeout {
  const timer = socketTimeout(() => {
    timer.refresh();
    action();
  }, ms);
  return timer;
}
