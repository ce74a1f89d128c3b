import { expect, test } from 'vitest';
import { runDatabase } from '../../examples/database/run.js';

test('the database example names the request that held the pool', async () => {
  expect(await runDatabase({ FORCE_COLOR: '0' })).toMatch(
    /browsing GET \/orders\/:id \| Overtime: .*waiting for a connection .* by request paying \(POST \/checkout\) after UPDATE orders\./,
  );
});
