import { readFile } from 'node:fs/promises';
import type { LiveLogs } from './live-logs.js';
import { amountIn, focusIn, listQuestionIn, scopeIn } from './questions.js';

export interface Reply {
  readonly status: number;
  readonly type: string;
  readonly body: string | Buffer;
}

/** This module is built into dist/esm, and the page into dist/viewer. */
const PAGE_FOLDER = new URL('../viewer/', import.meta.url);
const PAGE_PATH = /^\/(?:|logs|errors|changes|requests(?:\/.*)?)$/;

/** No other file is ever opened for a request: a path only picks from this table. */
const ASSET_TYPES = new Map([
  ['/index.html', 'text/html; charset=utf-8'],
  ['/page.js', 'text/javascript; charset=utf-8'],
  ['/page.css', 'text/css; charset=utf-8'],
  ['/icon.svg', 'image/svg+xml'],
]);

/** `signal` says that the page no longer waits for the answer. */
export async function answer(
  { pathname, searchParams: query }: URL,
  live: LiveLogs,
  signal: AbortSignal,
): Promise<Reply> {
  switch (pathname) {
    case '/api/status':
      return jsonReply(live.status());
    case '/api/overview':
      return jsonReply(await live.overview(scopeIn(query), focusIn(query), signal));
    case '/api/requests':
      return jsonReply(await live.requests(listQuestionIn(query), signal));
    case '/api/insights':
      return jsonReply(await live.insights(listQuestionIn(query), signal));
    case '/api/errors':
      return jsonReply(await live.errors(scopeIn(query), signal));
    case '/api/changes': {
      const at = amountIn(query, 'at');
      if (at === undefined) return plainReply(400, 'Give a time to compare at.');
      return jsonReply(await live.changes(at, scopeIn(query), signal));
    }
    case '/api/trace': {
      const id = query.get('id')?.trim();
      return id ? jsonReply(await live.find(id)) : plainReply(400, 'Give an id.');
    }
  }
  const asset = PAGE_PATH.test(pathname) ? '/index.html' : pathname;
  const type = ASSET_TYPES.get(asset);
  if (!type) return plainReply(404, 'There is no such page.');
  return { status: 200, type, body: await readFile(new URL(`.${asset}`, PAGE_FOLDER)) };
}

export function plainReply(status: number, text: string): Reply {
  return { status, type: 'text/plain; charset=utf-8', body: `${text}\n` };
}

function jsonReply(value: unknown): Reply {
  return { status: 200, type: 'application/json', body: JSON.stringify(value) };
}
