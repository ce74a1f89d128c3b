import { fork } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Starts a service on a free port. It stops when its channel to this process closes. */
async function start(name, env) {
  const child = fork(here(`${name}/server.js`), {
    cwd: here(name),
    execArgv: [],
    env: { ...process.env, ...env, PORT: '0' },
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  });
  const exited = once(child, 'exit');
  const stop = () => {
    if (child.connected) child.disconnect();
    return exited;
  };
  for await (const line of createInterface({ input: child.stdout })) {
    const url = /listening on (\S+)/.exec(line)?.[1];
    if (url !== undefined) return { url, stop };
  }
  throw new Error(`The ${name} service did not start.`);
}

/** Makes one request, and gives the id that the service echoes. */
async function send(url, order) {
  const post = { method: 'POST', headers: { 'content-type': 'application/json' } };
  const response = await fetch(url, order && { ...post, body: JSON.stringify(order) });
  await response.arrayBuffer();
  return response.headers.get('x-request-id');
}

async function sendRequests(base) {
  const read = (id) => send(`${base}/orders/${id}`);
  const order = (...skus) => {
    const items = skus.map((sku) => ({ sku, quantity: 1 }));
    return send(`${base}/orders`, { customer: 'c-17', cardToken: 'tok_4242', items });
  };
  const everyday = async () => {
    for (let round = 0; round < 8; round++) {
      await Promise.all([read(1001), read(1002), round % 2 ? order('TEA-4') : read(1001)]);
    }
  };

  await everyday();
  await read(9999);
  const ordinary = await order('MUG-1', 'TEA-4');
  const [slow, nPlusOne] = await Promise.all([order('MUG-1', 'LTD-1'), read(1003), everyday()]);
  const failing = await order('TEA-4', 'POT-9');
  return { ordinary, slow, nPlusOne, failing };
}

/**
 * Starts both services, sends them some requests and stops them. Returns the paths of the two logs,
 * which it empties first, and the ids of an ordinary, a slow, an N+1 and a failing request.
 */
export async function runTwoServices() {
  rmSync(here('logs'), { recursive: true, force: true });
  const inventory = await start('inventory');
  let orders;
  try {
    orders = await start('orders', { INVENTORY_URL: inventory.url });
    const requestIds = await sendRequests(orders.url);
    return { logs: [here('logs/orders.jsonl'), here('logs/inventory.jsonl')], requestIds };
  } finally {
    await orders?.stop();
    await inventory.stop();
  }
}
