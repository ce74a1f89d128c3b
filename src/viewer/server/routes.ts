import { readFile } from 'node:fs/promises';
import type { RequestList } from '../api.js';
import type { LiveLogs } from './live-logs.js';

export interface Reply {
  readonly status: number;
  readonly type: string;
  readonly body: string | Buffer;
}

/** This module is built into dist/esm, and the page into dist/viewer. */
const PAGE_FOLDER = new URL('../viewer/', import.meta.url);
const PAGE_PATH = /^\/(?:|logs|requests(?:\/.*)?)$/;
const MAX_PAGE_ROWS = 500;

/** No other file is ever opened for a request: a path only picks from this table. */
const ASSET_TYPES = new Map([
  ['/index.html', 'text/html; charset=utf-8'],
  ['/page.js', 'text/javascript; charset=utf-8'],
  ['/page.css', 'text/css; charset=utf-8'],
  ['/icon.svg', 'image/svg+xml'],
]);

export async function answer({ pathname, searchParams }: URL, live: LiveLogs): Promise<Reply> {
  switch (pathname) {
    case '/api/status':
      return jsonReply(live.status());
    case '/api/overview':
      return jsonReply(live.overview.report(searchParams.get('service') ?? undefined));
    case '/api/requests':
      return jsonReply(listRequests(searchParams, live));
    case '/api/trace': {
      const id = searchParams.get('id')?.trim();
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

function listRequests(query: URLSearchParams, live: LiveLogs): RequestList {
  const text = (name: string): string | undefined => query.get(name)?.trim() || undefined;
  const amount = (name: string): number | undefined =>
    Number(text(name)) >= 0 ? Number(text(name)) : undefined;
  return live.requests(
    {
      service: query.get('service') ?? undefined,
      route: text('route'),
      outcome: text('outcome'),
      id: text('id'),
      minMs: amount('min'),
      maxMs: amount('max'),
      from: amount('from'),
      to: amount('to'),
    },
    {
      by: text('sort') === 'duration' ? 'durationMs' : 'time',
      ascending: text('order') === 'ascending',
      offset: amount('offset') ?? 0,
      limit: Math.min(amount('limit') ?? MAX_PAGE_ROWS, MAX_PAGE_ROWS),
    },
  );
}
