import { setTimeout as delay } from 'node:timers/promises';
import { awaited, wrap } from 'overtime-apm';

// Order 1001 is ordinary. Order 1002 lies in the slow archive. Order 1003 has lost its lines.
const ROWS = new Map([
  ['1001', { sku: 'kettle', lines: [{ cents: 3900, count: 1 }] }],
  ['1002', { sku: 'teapot', lines: [{ cents: 2400, count: 2 }], archived: true }],
  ['1003', { sku: 'mug', lines: null }],
]);

/** Stands in for a database driver. */
function query(id) {
  const row = ROWS.get(id);
  return delay(row?.archived ? 450 : 4, row);
}

const total = wrap(function total(lines) {
  return lines.reduce((sum, line) => sum + line.cents * line.count, 0);
});

const loadOrder = wrap(async function loadOrder(id, apiToken) {
  if (apiToken === undefined) throw Object.assign(new Error('No token'), { statusCode: 401 });
  const row = await awaited(query(id), 'db.query');
  if (row === undefined) throw Object.assign(new Error(`No order ${id}`), { statusCode: 404 });
  return { id, sku: row.sku, cents: total(row.lines) };
}, 'Detailed');

export { loadOrder };
