import { expect, test } from 'vitest';
import { runOrders } from '../../examples/orders/traffic.js';

test.each(['express', 'fastify'])(
  'the order service on %s shows its slow and its failing input',
  async (framework) => {
    const { lines, spans } = await runOrders(framework, { FORCE_COLOR: '0' });
    const text = lines.join('\n');
    expect(text).toMatch(
      /WARN {2}slow +loadOrder\("1002", \[redacted\]\) \| Overtime: .*source = order-service\.js:\d+\. Time: await db\.query/,
    );
    expect(text).toMatch(/ERROR failing GET \/orders\/:id \| Failed: status = 500, .*TypeError/);
    expect(text).not.toContain('not-for-logs');
    expect(spans.map((span) => span.name)).toEqual(
      Array(3).fill(['total', 'loadOrder', 'GET /orders/:id']).flat(),
    );
  },
);
