import type { ServerResponse } from 'node:http';

const STREAM_TYPE =
  /^\s*(?:text\/event-stream|multipart\/(?:x-mixed-replace|mixed.*subscriptionSpec)|application\/(?:(?:x-)?ndjson|jsonl|json-seq|stream\+json))\b/i;
const TYPE_LINE = /\r\ncontent-type:([^\r]*)/i;
const LENGTH_LINE = /\r\ncontent-length:/i;

/** Whether a response whose head has been sent is a stream of events, with no end in sight. */
export function isEventStream(response: ServerResponse): boolean {
  if (response.statusCode !== 200) return false;
  // On HTTP/1, headers that were given to `writeHead` are kept only in the text of the head.
  const { _header: head } = response as { _header?: unknown };
  if (typeof head === 'string') {
    return STREAM_TYPE.test(TYPE_LINE.exec(head)?.[1] ?? '') && !LENGTH_LINE.test(head);
  }
  const type = String(response.getHeader('content-type'));
  return STREAM_TYPE.test(type) && !response.hasHeader('content-length');
}

/** A pipeline destroys the response with such an error because the client has left. */
export function isPrematureClose(error: NodeJS.ErrnoException): boolean {
  return error.code === 'ERR_STREAM_PREMATURE_CLOSE' || error.name === 'AbortError';
}
