import { readFileSync } from 'node:fs';
import { command, project } from '../../support/project.js';

/** What each run of the script sends. */
export const SENT = { orders: 30, invoices: 60, globex: 6, checkouts: 20 };
/** What only the run on the second release sends. */
export const BURST = { soldOut: 14, coupons: 5 };
export const HAS_SQLITE = process.getBuiltinModule?.('node:sqlite') !== undefined;

const CUSTOMERS = ['acme', 'initech', 'umbrella'];

let written;

/**
 * The console output of two services on the production starter: in `before` on release 1, in
 * `again` on the same code, and in `after` on release 2, which was deployed at `at`.
 */
export function incidentLogs() {
  return (written ??= runIncident());
}

async function runIncident() {
  const sources = ['main', 'orders', 'stock'].map((name) => [
    `src/${name}.js`,
    readFileSync(new URL(`../fixtures/incident/${name}.js`, import.meta.url), 'utf8'),
  ]);
  const manifest = { name: 'shop', type: 'module', scripts: { start: 'node src/main.js' } };
  const app = project({ ...Object.fromEntries(sources), 'package.json': manifest }, ['express']);
  await app.run([command, 'init', '--production']);
  // Which requests are slow, and which of them keep their trees, must not depend on the machine's load.
  const config = readFileSync(app.path('postsharp.config.json'), 'utf8');
  app.write(
    'postsharp.config.json',
    config.replace('"auto"', '500').replace('{', '{ "overtimeRepeats": "all",'),
  );

  const [before, again] = await Promise.all([run(app, 'before', 1), run(app, 'again', 1)]);
  const at = Date.now();
  return { at, files: { ...before, ...again, ...(await run(app, 'after', 2)) } };
}

async function run(app, folder, release) {
  const start = async (service, env) => {
    const running = app.start(['--import', 'overtime-apm/register', 'src/main.js', service], {
      env: { OTEL_SERVICE_NAME: service, ...env },
    });
    const [, port] = await running.printed(/port (\d+)\n/, 'stderr');
    return { ...running, url: `http://127.0.0.1:${port}` };
  };
  const stock = await start('stock');
  const orders = await start('orders', { STOCK: stock.url, RELEASE: String(release) });
  const send = async (id, path, customer, body) => {
    const headers = {
      'x-request-id': id,
      'x-customer': customer,
      'content-type': 'application/json',
    };
    const sent = body && { method: 'POST', body: JSON.stringify(body) };
    await (await fetch(orders.url + path, { headers, ...sent })).text();
  };
  /** Three at a time, so that no request waits long behind the others. */
  const many = (count, name, request) =>
    Promise.all(
      CUSTOMERS.map(async (customer, first) => {
        for (let n = first; n < count; n += CUSTOMERS.length) {
          await send(`${folder}-${name}-${n}.`, ...request(n, customer));
        }
      }),
    );
  const checkOut = (body) => (n, customer) => ['/checkout', customer, body(n)];

  const hung = release === 2 && send('hung-report', '/report?month=3', 'acme').catch(() => {});
  await many(
    SENT.checkouts,
    'checkout',
    checkOut((n) => ({ orderNumber: 70_000 + n, sku: `MUG-${n}` })),
  );
  await Promise.all([
    many(SENT.orders, 'order', (n, customer) => [`/orders/${release}00${n}`, customer]),
    many(SENT.invoices - SENT.globex, 'invoices', (_, customer) => ['/invoices', customer]),
    many(SENT.globex, 'globex', () => ['/invoices', 'globex']),
  ]);
  if (release === 2) {
    await many(
      BURST.soldOut,
      'sold-out',
      checkOut((n) => ({ orderNumber: 81_400 + n, sku: `LTD-${n}` })),
    );
    await many(
      BURST.coupons,
      'coupon',
      checkOut((n) => ({ orderNumber: 92_000 + n, coupon: `X${n}MAS` })),
    );
    await orders.printed(/"stillRunning".*"hung-report"/);
  }

  for (const { child } of [orders, stock]) child.stdin.end();
  const [ordersLog, stockLog] = await Promise.all([orders.exited, stock.exited, hung]);
  return {
    [`${folder}/orders.jsonl`]: ordersLog.stdout,
    [`${folder}/stock.jsonl`]: stockLog.stdout,
  };
}
