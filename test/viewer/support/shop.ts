import { readFileSync } from 'node:fs';
import { expect, vi } from 'vitest';
import { project } from '../../support/project.js';

/** A value that is markup to a browser, and a command to a terminal. */
export const LOUD = '<img src=x onerror="document.title=1">\x1b[2J\u202e';

let written;

/**
 * The log files of two real services after these requests: `slow-1`, overtime and through both;
 * `failed-1`; `loud-1`, which failed with LOUD as its input; `hung-1`; and twenty to /health.
 */
export function shopLogs() {
  return (written ??= runShop());
}

async function runShop() {
  const source = readFileSync(new URL('../fixtures/shop.js', import.meta.url), 'utf8');
  const app = project({ 'shop.mjs': source }, ['express']);
  const log = (service) => readFileSync(app.path(`logs/${service}.jsonl`), 'utf8');
  const stock = app.start(['shop.mjs', 'stock']);
  const orders = app.start(['shop.mjs', 'orders', (await stock.printed(/port (\d+)\n/))[1]]);
  const [, port] = await orders.printed(/port (\d+)\n/);
  const ask = async (id, path) =>
    (await fetch(`http://127.0.0.1:${port}${path}`, { headers: { 'x-request-id': id } })).text();

  const hung = ask('hung-1', '/report').catch(() => 'cut off');
  for (let n = 0; n < 20; n++) await ask(`health-${n}`, '/health');
  await ask('slow-1', '/orders/7');
  await ask('failed-1', '/pay?note=gift');
  await ask('loud-1', `/pay?note=${encodeURIComponent(LOUD)}`);
  await vi.waitFor(() => expect(log('orders')).toMatch(/"stillRunning".*"hung-1"/), 20_000);

  for (const { child } of [orders, stock]) child.stdin.end();
  await Promise.all([hung, orders.exited, stock.exited]);
  // A busy machine can hold up any request until it is reported as still running.
  const steady = log('orders').replace(/^(?!.*"hung-1").*"stillRunning".*\n/gm, '');
  return { 'logs/orders.jsonl': steady, 'logs/stock.jsonl': log('stock') };
}
