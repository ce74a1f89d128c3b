// Six troubles, each of which the warning alone must tell from the others, under any library.
import { setTimeout as delay } from 'node:timers/promises';
import { wrap } from 'overtime-apm';
import { expect, test, vi } from 'vitest';
import { captureQueries, request, unique } from './support.js';

const PROFILES = { Default: { executionTimeThreshold: 150 } };

/**
 * `open(size)` gives a pool of that size for one test, as `{ query(sql), take() }`. `take` resolves
 * to a connection in a transaction, as `{ query(sql), commit() }`; `commit` also releases it.
 * `code` is what the server calls a missing table.
 */
export function testIncidents(open, code) {
  async function shop(size, profiles = PROFILES) {
    const pool = await open(size);
    const orders = unique('orders');
    await pool.query(`create table ${orders} (id int primary key, paid int)`);
    await pool.query(`insert into ${orders} values (7, 0)`);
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
    await whileHeld(it, () => it.pool.query(it.pay));
    expect(it.warningOf('waiter').message).toMatch(
      /Time: UPDATE orders_\w+ [\d.]+ ms.* probably waited for a lock: the transaction of request holder \(POST \/checkout\) ran UPDATE orders_/,
    );
  });

  test('a full pool', async () => {
    const it = await shop(1);
    await whileHeld(it, () => it.pool.query(`select paid from ${it.orders}`));
    expect(it.warningOf('waiter').message).toMatch(
      /Time: waiting for a connection [\d.]+ ms.* The only one was held, for [\d.]+ ms by request holder \(POST \/checkout\) after UPDATE orders_\w+\.$/,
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

  test('a leaked connection, and a deadlock', async () => {
    const [leaky, tight] = [await open(1), await open(2)];
    const { records } = await captureQueries({ profiles: PROFILES });
    const reports = (kind) => records.filter(({ properties }) => properties?.pool === kind);
    const leaked = await request(
      'leaky',
      wrap(() => leaky.take(), { name: 'Orders.save' }),
    );

    const held = [];
    let release;
    const both = new Promise((resolve) => (release = resolve));
    const stuck = ['a', 'b'].map((id) =>
      request(id, async () => {
        if (held.push(await tight.take()) === 2) release();
        await both;
        await tight.query('select 1');
      }),
    );
    await vi.waitUntil(() => reports('leak').length > 0 && reports('deadlock').length > 1, 15_000);
    await Promise.all([leaked, ...held].map((connection) => connection.commit()));
    await Promise.all(stuck);
    expect(reports('leak')).toMatchObject([
      {
        requestId: 'leaky',
        message: expect.stringMatching(/^Leaked connection: .* taken by Orders\.save/),
      },
    ]);
    expect(reports('deadlock')[0].message).toMatch(
      /^Pool deadlock for .* All 2 are held by a request that waits for another: request [ab] .*; request [ab] /,
    );
  });
}
