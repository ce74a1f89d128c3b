// A log in the shape that a service on Postgres writes.
import { closing, request, statsLine } from './records.js';

export const SERVER = { system: 'postgresql', database: 'shop', address: '10.0.0.5', port: 5432 };
export const BY_ID = 'select * from orders where id = $1';
export const BY_STATE = 'select * from orders where state = ?';
export const LINES = 'select * from lines where order_id = $1';

export const heldBy = (requestId) => ({
  kind: 'pool',
  requestId,
  text: `All 10 were held, the longest for 2700.00 ms by request ${requestId} (POST /checkout) in UPDATE orders.`,
});

export function query(spanId, from, to, summary, db, fields = {}) {
  return closing(spanId, from, to, {
    activity: 'query',
    source: summary,
    parentSpanId: 'root',
    db: { ...SERVER, summary, ...db },
    ...fields,
  });
}

export function queryStats(durations, summary, db, fields = {}) {
  const about = { activity: 'query', source: summary, db: { ...SERVER, summary, ...db } };
  return statsLine(durations, { ...about, ...fields });
}

/** `r1` waits for the pool, has an N+1 and a failing statement. `req-1` held the connections. */
export function queryLog(holder = 'req-1') {
  const slow = { kind: 'overtime', level: 'warn', thresholdMs: 100, obstacle: heldBy(holder) };
  const breakdown = {
    parts: [{ name: 'waiting for a connection', kind: 'call', count: 1, ms: 200 }],
    selfMs: 40,
    repeated: { name: 'SELECT lines', count: 60, ms: 120, caller: 'Orders.load' },
    blockedMs: 30,
    blockedBy: { name: 'hashAll', location: 'src/users.js:12' },
  };
  const wait = { activity: 'task', source: 'waiting for a connection', parentSpanId: 'root' };
  const error = { type: 'error', message: 'relation "absent" does not exist' };
  const failed = { kind: 'failure', level: 'warn', outcome: 'failure', error };
  return [
    request(1, { source: 'POST /checkout' }),
    closing('wait', 0, 200, { ...wait, ...slow }),
    ...[0, 1, 2, 3, 4, 5].map((n) =>
      query(`o${n}`, 200 + n, 201 + n, 'SELECT orders', {
        statement: n < 5 ? BY_ID : BY_STATE,
        rows: n < 5 ? 1 : 0,
      }),
    ),
    ...Array.from({ length: 60 }, (_, n) =>
      query(`l${n}`, 210 + 2 * n, 212 + 2 * n, 'SELECT lines', { statement: LINES, rows: 3 }),
    ),
    query(
      'bad',
      340,
      341,
      'SELECT absent',
      { statement: 'select ? from absent', code: '42P01' },
      failed,
    ),
    closing('root', 0, 400, { activity: 'request', source: 'GET /orders', ...slow, breakdown }),
  ].join('');
}
