import { setTimeout as sleep } from 'node:timers/promises';
import { awaited, currentActivity, getLogger, wrap } from 'overtime-apm';

const logger = getLogger('OrderService');

const wholesale = Array.from({ length: 24 }, (_, index) => ({ sku: `MUG-${index}`, quantity: 12 }));
const table = new Map([
  ['1001', { customer: 'c-17', items: [{ sku: 'MUG-1', quantity: 2 }] }],
  ['1002', { customer: 'c-23', items: [{ sku: 'TEA-4', quantity: 1 }] }],
  ['1003', { customer: 'c-88', items: wholesale }],
]);

/** Stands in for a database and a payment provider. */
const remote = (ms, result) => sleep(ms * (0.8 + Math.random() * 0.4), result);

export class OrderService {
  #inventory;

  constructor(inventory) {
    this.#inventory = inventory;
  }

  async load(id) {
    const order = await awaited(remote(4, table.get(id)), 'db.query');
    if (order === undefined) return undefined;
    currentActivity()?.setProperty('customer', order.customer);
    // One call for each line: fine for a small order, and an N+1 for a large one.
    let available = true;
    for (const { sku, quantity } of order.items) {
      const { onHand } = await this.#inventory.stockOf(sku);
      available &&= onHand >= quantity;
    }
    return { id, lines: order.items.length, available };
  }

  async place({ customer, items, cardToken }) {
    currentActivity()?.setProperty('customer', customer);
    const [reservation] = await Promise.all([
      this.#inventory.reserve(items),
      this.authorize(customer, cardToken),
    ]);
    const id = String(1001 + table.size);
    table.set(id, { customer, items });
    await awaited(remote(6), 'db.insert');
    logger.info('Order {OrderId} placed with reservation {Reservation}.', id, reservation.id);
    return { id };
  }

  async authorize(customer, cardToken) {
    return awaited(remote(25, { customer, approved: Boolean(cardToken) }), 'payments.authorize');
  }
}

wrap(OrderService, 'Detailed');
