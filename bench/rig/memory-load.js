import { AsyncResource } from 'node:async_hooks';
import { Duplex } from 'node:stream';

const STATUS_LINE = 'HTTP/1.1 ';

/** A connection with no kernel behind it. It emits `answer` with the status of each response. */
class MemorySocket extends Duplex {
  remoteAddress = '127.0.0.1';
  remotePort = 50_000;

  constructor() {
    super({ decodeStrings: false });
  }

  _read() {}

  _writev(writes, done) {
    const { chunk } = writes[0];
    if (typeof chunk === 'string' && chunk.startsWith(STATUS_LINE)) {
      this.emit('answer', chunk.slice(STATUS_LINE.length, STATUS_LINE.length + 3));
    }
    done();
  }
}

/**
 * Connects to an HTTP server of this process through memory. Returns `send(amount)`, which makes
 * exactly that many GET requests. Any answer but a 2xx is an error.
 */
export function memoryLoad(server, { path, connections }) {
  const request = Buffer.from(
    `GET ${path} HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: keep-alive\r\n\r\n`,
  );
  let run;

  // As on a real socket, each request arrives in a callback of its own, outside the last one's context.
  const outside = new AsyncResource('MemoryLoad');
  const push = (socket) => outside.runInAsyncScope(socket.push, socket, request);
  function sendNext(socket) {
    if (run.unsent-- > 0) setImmediate(push, socket);
  }

  const sockets = Array.from({ length: connections }, () => {
    const socket = new MemorySocket().on('answer', (status) => {
      if (!status.startsWith('2')) run.reject(new Error(`A request was answered with ${status}.`));
      else if (--run.unanswered === 0) setImmediate(run.resolve);
      else sendNext(socket);
    });
    server.emit('connection', socket);
    return socket;
  });

  return (amount) =>
    new Promise((resolve, reject) => {
      run = { unsent: amount, unanswered: amount, resolve, reject };
      sockets.forEach(sendNext);
    });
}
