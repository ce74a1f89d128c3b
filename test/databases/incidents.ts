// Troubles that the warning alone must tell from one another, under any library.
import { setTimeout as delay } from 'node:timers/promises';
import { wrap } from 'overtime-apm';
import { expect, onTestFinished, test } from 'vitest';
import { captureQueries, request, unique } from './support.js';

const PROFILES = { Default: { executionTimeThreshold: 150 } };

/**
 * `open(size)` gives a pool of that size for one test, as `{ query(sql), take() }`. `take` resolves
 * to a connection in a transaction, as `{ query(sql), commit() }`; `commit` also releases it.
 * `code` is what the server calls a missing table.
 */
export function testIncidents(open, code, { namesHolders = true } = {}) {
  async function shop(size, profiles = PROFILES) {
    const pool = await open(size);
    const orders = unique('orders');
    await pool.query(`create table ${orders} (id int primary key, paid int)`);
    await pool.query(`insert into ${orders} values (7, 0)`);
    onTestFinished(() => pool.query(`drop table ${orders}`));
    const pay = `update ${orders} set paid = 1 where id = 7`;
    return { pool, orders, pay, ...(await captureQueries({ profiles })) };
  }

  async function whileHeld({ pool, pay }, work) {
    const held = await request(
      'holder',
      async () => {
        const connection = await pool.take();
        await connection.query(pay);
        const waiter = request('waiter', work);
        await delay(400);
        await connection.commit();
        return { waiter };
      },
      'POST /checkout',
    );
    await held.waiter;
  }

  test('a row lock', async () => {
    const it = await shop(2);
    for (const each of await Promise.all([it.pool.take(), it.pool.take()])) await each.commit();
    await whileHeld(it, () => it.pool.query(it.pay));
    expect(it.warningOf('waiter').message).toMatch(
      /Time: UPDATE orders_\w+ [\d.]+ ms.* probably waited for a lock: the transaction of request holder \(POST \/checkout\) ran UPDATE orders_/,
    );
  });

  test('a full pool', async () => {
    const it = await shop(1);
    await whileHeld(it, () => it.pool.query(`select paid from ${it.orders}`));
    const { message } = it.warningOf('waiter');
    expect(message).toMatch(/Time: waiting for a connection [\d.]+ ms/);
    if (!namesHolders) return;
    expect(message).toMatch(
      / The only one was held, for [\d.]+ ms by request holder \(POST \/checkout\) after UPDATE orders_\w+\.$/,
    );
  });

  test('an N+1', async () => {
    const { pool, orders, warningOf } = await shop(1, { Default: { executionTimeThreshold: 1 } });
    const find = wrap((id) => pool.query(`select paid from ${orders} where id = ${id}`), {
      name: 'Orders.find',
    });
    await request('list', async () => {
      for (let id = 0; id < 60; id++) await find(id);
    });
    expect(warningOf('list').message).toMatch(
      /; repeated: SELECT orders_\w+ ×60 in Orders\.find [\d.]+ ms/,
    );
  });

  test('a failing statement', async () => {
    const { pool, queries } = await shop(1);
    await expect(
      request('r', () => pool.query(`select 1 from absent where a = 'S3CRET'`)),
    ).rejects.toThrow('absent');
    expect(queries().at(-1)).toMatchObject({
      level: 'warn',
      db: { code, statement: 'select ? from absent where a = ?' },
      message: expect.stringMatching(/^SELECT absent \| Failed: /),
    });
    expect(JSON.stringify(queries())).not.toContain('S3CRET');
  });
}
