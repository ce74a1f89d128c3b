import { jsonLines, project } from '../support/project.js';

export const REGISTER = ['--import', 'overtime-apm/register'];

export const DETAILED = { includeAwaitedTask: true, includeSourceLineInfo: true };

/** A rule that takes every function it can. */
export const EVERYTHING = {
  kind: ['function', 'method', 'handler', 'constructor', 'accessor'],
  visibility: ['public', 'protected', 'private'],
  profile: 'Detailed',
};

export function configWith(apply, more = {}) {
  const exporters = [{ type: 'console', format: 'json' }];
  return { profiles: { Detailed: DETAILED }, apply, exporters, ...more };
}

/** An ES module project whose records are JSON lines. */
export function wovenProject(apply, files, packages = []) {
  const app = project(
    { 'package.json': { type: 'module' }, 'postsharp.config.json': configWith(apply), ...files },
    packages,
  );
  const trace = async (args, options?) => {
    const result = await app.run(args, options);
    const records = jsonLines(result.stdout);
    return {
      ...result,
      records,
      printed: result.stdout.split('\n').filter((line) => line !== '' && !line.startsWith('{')),
      started: records.filter(({ kind }) => kind === 'start').map(({ source }) => source),
      awaited: records.filter(({ kind }) => kind === 'awaiting').map((r) => r.awaited.method),
    };
  };
  return { ...app, trace };
}

/** A service with something for each compiler to change. The tests know its lines. */
export const ORDERS_TS = `import { setTimeout as delay } from 'node:timers/promises';

interface Order {
  id: string;
}

export class Orders {
  async load(id: string, password: string): Promise<Order> {
    await delay(1);
    return this.check({ id });
  }

  private check(order: Order): Order {
    if (order.id === 'bad') throw new Error('no such order');
    return order;
  }

  // overtime-ignore
  quiet(): void {}
}

export const total = (orders: Order[]): number => orders.map((order) => order.id).length;
`;

export function mainTs(specifier) {
  return `import { Orders, total } from '${specifier}';
const orders = new Orders();
orders.quiet();
orders.load('7', 'hunter2').then((order) => total([order])).then(() => orders.load('bad', '')).catch((error) => {
  console.log(error.stack.split('\\n').filter((line: string) => line.includes('orders.')).slice(0, 2).join(' '));
});
`;
}

/** What is the same about that service's trace, however it was compiled and loaded. */
export function summaryOf({ records, started, awaited, stdout, stderr, code }) {
  const located = records.filter(({ kind }) => kind === 'success').map((r) => r.location);
  return { code, stderr, started, awaited, located, leaked: stdout.includes('hunter2') };
}

export const EXPECTED_SUMMARY = {
  code: 0,
  stderr: '',
  started: ['Orders.load', 'total', 'Orders.load'],
  awaited: ['delay', 'delay'],
  located: ['src/orders.ts:8', 'src/orders.ts:22'],
  leaked: false,
};

export const ORDERS_RULES = [{ files: 'src/**', profile: 'Detailed' }];
