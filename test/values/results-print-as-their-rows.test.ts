import { createRequire } from 'node:module';
import { wrap } from 'overtime-apm';
import pg from 'pg';
import { expect, test } from 'vitest';
import PostgresResult from '../../node_modules/postgres/src/result.js';
import { capture } from '../support/capture.js';

const require = createRequire(import.meta.url);
const show = wrap(function show(_result, _note) {});

async function printed(...values) {
  const { records } = await capture({ compact: true });
  show(...values);
  return records[0].message.slice('show('.length, -') | Starting.'.length);
}

test('a result of pg prints as its command, count and rows, masked by name and by value', async () => {
  const result = new pg.Result('', pg.types);
  result.addCommandComplete({ text: 'SELECT 1' });
  result.addRow({ id: 7, password: 'hunter-two' });
  expect(await printed(result, 'tried hunter-two')).toBe(
    'Result {command: "SELECT", rowCount: 1, rows: [{id: 7, password: [redacted]}]}, "tried [redacted]"',
  );
});

test('so does one of postgres.js, and no getter that does more than return its field is run', async () => {
  const result = Object.assign(new PostgresResult(), { command: 'UPDATE', count: 1 });
  result.push({ password: 'hunter-two' });
  expect(await printed(result, 'tried hunter-two')).toBe(
    'Result {command: "UPDATE", count: 1, rows: [{password: [redacted]}]}, "tried [redacted]"',
  );
  class Page extends Array {
    command = 'SELECT';
    columns;
    statement;
    get count() {
      return expect.unreachable();
    }
  }
  expect(await printed(new Page())).toBe('Page {command: "SELECT", count: undefined, rows: []}');
});

test('the field packets of mysql2 print as the names of their columns', async () => {
  const Column = require('../../node_modules/mysql2/lib/packets/column_definition.js');
  const names = { catalog: 'def', schema: 'shop', table: 't', orgTable: 't', orgName: 'id' };
  const sizes = { characterSet: 33, columnLength: 11, columnType: 3, flags: 0, decimals: 0 };
  const packet = Column.toPacket({ name: 'id', ...names, ...sizes }, 1);
  packet.offset = 4;
  expect(await printed([[{ id: 7 }], [new Column(packet, 'utf8')]])).toBe('[[{id: 7}], [id]]');
});
