function status(code, headers) {
  return (_request, response) => response.writeHead(code, headers).end();
}

/** What the collector does with a request. With no `answer` it does not listen at all. */
export const faults = {
  refuses: {},
  hangs: { answer() {} },
  resets: { answer: ({ socket }) => socket.resetAndDestroy() },
  429: { answer: status(429, { 'retry-after': '1' }) },
  503: { answer: status(503) },
  // OTLP forbids a second try after a 400, so those items are lost however short the outage.
  400: { answer: status(400), isFinal: true },
  garbage: { answer: ({ socket }) => socket.end(Buffer.alloc(4096, '\x00\xfe<html>', 'latin1')) },
};
