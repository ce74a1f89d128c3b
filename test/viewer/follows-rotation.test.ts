import {
  appendFileSync,
  copyFileSync,
  readFileSync,
  readdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  truncateSync,
  utimesSync,
} from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { FileReader } from '../../src/logs/reading/file-reader.js';
import { project } from '../support/project.js';
import { request, requests } from './support/records.js';

async function following(content, name = 'app.jsonl') {
  const app = project({ 'app.jsonl': content });
  const seen = [];
  const reader = new FileReader([app.path(name)], {
    accept: ({ requestId }) => requestId && seen.push(Number(requestId.slice(4))),
  });
  await reader.read();
  return {
    ...app,
    reader,
    live: app.path('app.jsonl'),
    /** The numbers of all requests so far, after one more look at the files. */
    look: async () => {
      await reader.read();
      return seen.toSorted((a, b) => a - b);
    },
  };
}

const upTo = (count) => Array.from({ length: count }, (_, n) => n);

test('a line that is half written is counted as cut until it is whole', async () => {
  const { live, look, reader } = await following(request(0) + request(1).slice(0, 50));
  expect(reader.tally()[0].skipped.damaged).toBe(1);
  appendFileSync(live, request(1).slice(50));
  expect(await look()).toEqual([0, 1]);
  expect(reader.tally()[0].skipped.damaged).toBe(0);
});

test('a list is followed as it grows, and when it is written anew with more items', async () => {
  const list = (count) => `[\n${requests(0, count).trim().replaceAll('\n', ',\n')}\n]`;
  const { live, write, look, reader } = await following(list(2).slice(0, -50));
  expect(await look()).toEqual([0]);
  appendFileSync(live, list(2).slice(-50));
  expect(await look()).toEqual([0, 1]);
  write('app.jsonl', list(4));
  expect(await look()).toEqual(upTo(4));
  expect(reader.tally()[0].skipped.damaged).toBe(0);
});

test('rotation by rename loses and repeats nothing, even twice between two looks', async () => {
  const { live, path, write, look } = await following(requests(0, 2));
  appendFileSync(live, request(2));
  renameSync(live, path('app.2.jsonl'));
  write('app.1.jsonl', requests(3, 5));
  write('app.jsonl', request(5));
  expect(await look()).toEqual(upTo(6));
});

test('copytruncate loses and repeats nothing, though the file has outgrown its old size', async () => {
  const { live, path, look } = await following(requests(0, 2));
  appendFileSync(live, request(2));
  copyFileSync(live, path('app.jsonl.1'));
  truncateSync(live);
  appendFileSync(live, requests(3, 9));
  expect(await look()).toEqual(upTo(9));
});

test('a rotated file that is being compressed is not read twice, and its problem passes', async () => {
  const { live, write, look, reader } = await following(requests(0, 500));
  appendFileSync(live, request(500));
  const compressed = gzipSync(readFileSync(live));
  rmSync(live);
  write('app.jsonl.1.gz', compressed.subarray(0, compressed.length / 2));
  expect(await look()).toEqual(upTo(500));
  expect(reader.tally()[0].problems).toHaveLength(1);
  write('app.jsonl.1.gz', compressed);
  expect(await look()).toEqual(upTo(501));
  expect(reader.tally()[0].problems).toEqual([]);
});

test('a file that has been quiet for long is read on when it grows or rotates', async () => {
  const { live, path, write, look } = await following(request(0));
  utimesSync(live, 1000, 1000);
  for (let round = 0; round < 5; round++) expect(await look()).toEqual([0]);
  appendFileSync(live, request(1));
  expect(await look()).toEqual(upTo(2));
  renameSync(live, path('app.1.jsonl'));
  write('app.jsonl', request(2));
  expect(await look()).toEqual(upTo(3));
});

test('a file that is deleted and made again is read from its start', async () => {
  const { live, write, look } = await following(requests(0, 2));
  rmSync(live);
  write('app.jsonl', requests(2, 4));
  expect(await look()).toEqual(upTo(4));
});

test.each(['.', '*.jsonl'])('a file that appears later under %s is picked up', async (name) => {
  const { write, look } = await following(request(0), name);
  write('other.jsonl', request(1));
  expect(await look()).toEqual([0, 1]);
});

test('a log named by a link is followed into the files beside its target', async () => {
  const { live, path, write, look } = await following(request(0), 'links');
  write('links/.keep', '');
  symlinkSync(live, path('links/current.jsonl'));
  write('app.1.jsonl', request(1));
  expect(await look()).toEqual([0, 1]);
});

test("it keeps up with the SDK's file exporter while that rotates", async () => {
  const { start, look, folder } = await following('');
  const script = `
    const { configure, flush, getLogger, withActivity } = require('overtime-apm');
    configure({ level: 'info', exporters: [{ type: 'file', path: 'app.jsonl', maxSize: 20000, maxFiles: 99 }] });
    (async () => {
      for (let n = 0; n < 2000; n++) {
        withActivity('job', () => getLogger('jobs').info('done'), { requestId: 'req-' + n });
        if (n % 20 === 0) await flush().then(() => new Promise((resolve) => setTimeout(resolve, 1)));
      }
    })();`;
  const { child } = start(['-e', script]);
  while (child.exitCode === null) await look();
  expect(await look()).toEqual(upTo(2000));
  expect(readdirSync(folder).length).toBeGreaterThan(15);
});
