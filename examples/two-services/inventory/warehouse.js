import { setTimeout as sleep } from 'node:timers/promises';
import { awaited, getLogger, wrap } from 'overtime-apm';

const logger = getLogger('Warehouse');

/** Stands in for a database. Everybody wants the limited edition, so its row is often locked. */
const query = (ms, result) => sleep(ms * (0.8 + Math.random() * 0.4), result);
const lockTime = (sku) => (sku === 'LTD-1' ? 600 : 8);

export class Warehouse {
  #lastReservation = 500;

  async stockOf(sku) {
    return awaited(query(11, { sku, onHand: 40 }), 'db.query');
  }

  async reserve(items) {
    for (const { sku, quantity } of items) await this.take(sku, quantity);
    const id = `R-${++this.#lastReservation}`;
    logger.info('Reserved {Lines} lines as {Reservation}.', items.length, id);
    return { id };
  }

  async take(sku, quantity) {
    const row = await awaited(query(lockTime(sku), { bin: binOf(sku) }), 'db.lockRow');
    if (row.bin === undefined) throw new RangeError(`${sku} is in no bin of this warehouse`);
    await awaited(query(5), 'db.update');
    return { bin: row.bin, quantity };
  }
}

function binOf(sku) {
  return { MUG: 'A-04', TEA: 'B-11', LTD: 'S-01' }[sku.slice(0, 3)];
}

wrap(Warehouse, 'Database');
