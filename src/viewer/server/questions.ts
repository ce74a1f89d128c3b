// What the page asks, from the parameters of its address. One that makes no sense is ignored.
import type { Focus } from '../../logs/model/subject.js';
import { parseConditions } from '../../logs/requests/traits.js';
import type { ListQuestion, Scope } from './live-logs.js';

const MAX_PAGE_ROWS = 500;

function textIn(query: URLSearchParams, name: string): string | undefined {
  return query.get(name)?.trim() || undefined;
}

export function amountIn(query: URLSearchParams, name: string): number | undefined {
  const amount = Number(textIn(query, name));
  return amount >= 0 ? amount : undefined;
}

export function scopeIn(query: URLSearchParams): Scope {
  const service = query.get('service') || undefined;
  return { service, from: amountIn(query, 'from'), to: amountIn(query, 'to') };
}

export function focusIn(query: URLSearchParams): Focus | undefined {
  const [name, activity, statement, file] = ['name', 'activity', 'statement', 'file'].map(
    (field) => query.get(field) || undefined,
  );
  return name === undefined ? undefined : { name, activity, statement, file };
}

export function listQuestionIn(query: URLSearchParams): ListQuestion {
  const text = (name: string): string | undefined => textIn(query, name);
  return {
    filter: {
      ...scopeIn(query),
      route: text('route'),
      outcome: text('outcome'),
      status: text('status'),
      id: text('id'),
      minMs: amountIn(query, 'min'),
      maxMs: amountIn(query, 'max'),
      search: text('search'),
      where: parseConditions(text('where') ?? ''),
      call: focusIn(query),
      error: query.get('error') || undefined,
    },
    order: {
      by: text('sort') === 'duration' ? 'durationMs' : 'time',
      ascending: text('order') === 'ascending',
    },
    offset: amountIn(query, 'offset') ?? 0,
    limit: Math.min(amountIn(query, 'limit') ?? MAX_PAGE_ROWS, MAX_PAGE_ROWS),
  };
}
