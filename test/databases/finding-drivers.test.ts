// The Redis, SQLite and MongoDB drivers in processes of their own, where the order of loading shows.
import { expect, test } from 'vitest';
import { project } from '../support/project.js';
import { mongoMock } from './mongodb-mock.js';
import { servers } from './support.js';

const hasSqlite = Number.parseInt(process.versions.node) >= 22;
const PACKAGES = ['ioredis', 'redis', 'mongodb', 'better-sqlite3'];

/** For each driver: what it is asked, which leaves one rejection unhandled, and what is then seen. */
const USES = [
  servers.redis && [
    'ioredis',
    `const io = new it.Redis('${servers.redis}'); io.get(); await io.ping(); io.disconnect();`,
    ['GET', 'PING', 'unhandled ReplyError'],
  ],
  servers.redis && [
    'redis',
    `const client = await it.createClient({ url: '${servers.redis}' }).connect();
     client.sendCommand(['SET']); await client.echo('a'); client.destroy();`,
    ['SET', 'ECHO', 'unhandled Error'],
  ],
  [
    'mongodb',
    `const client = new it.MongoClient(process.argv[2], { maxPoolSize: 1 }); await client.connect();
     client.db().command({ absent: 1 }); await client.db().command({ ping: 1 }); await client.close();`,
    ['absent', 'ping', 'unhandled MongoServerError'],
  ],
  hasSqlite && [
    'better-sqlite3',
    `new (it.default ?? it)().prepare('select 1').get();`,
    ['SELECT'],
  ],
  hasSqlite && ['node:sqlite', `new it.DatabaseSync(':memory:').exec('begin');`, ['BEGIN']],
].filter(Boolean);

const START = `apm.configure({ level: 'debug', exporters: [{ name: 'print', log: (record) =>
    record.activity === 'query' && record.outcome && console.log(record.source) }] });
  process.on('unhandledRejection', (error) => console.log('unhandled', error.name));`;

const work = (load) => `apm.withActivity('job', async () => {
  ${USES.map(([name, use], n) => `{ const it = ${load(name, n)}; ${use} }`).join('\n')} });`;

test.each([
  [
    'import, before us',
    'app.mjs',
    `${USES.map(([name], n) => `import * as driver${n} from '${name}';`).join('\n')}
     import * as apm from 'overtime-apm'; ${START} ${work((_, n) => `driver${n}`)}`,
  ],
  [
    'import, inside a request',
    'app.mjs',
    `import * as apm from 'overtime-apm'; ${START} ${work((name) => `await import('${name}')`)}`,
  ],
  [
    'require, inside a request',
    'app.cjs',
    `const apm = require('overtime-apm'); ${START} ${work((name) => `require('${name}')`)}`,
  ],
])('each driver is found by %s, and its rejections stay unhandled', async (_, name, code) => {
  const { url } = await mongoMock(({ absent }) => absent && { ok: 0, code: 59, errmsg: 'No.' });
  const { stdout, stderr } = await project({ [name]: code }, PACKAGES).run([
    '--no-warnings',
    name,
    url,
  ]);
  expect(stderr).toBe('');
  expect(stdout.trim().split('\n').toSorted()).toEqual(
    USES.flatMap(([, , seen]) => seen).toSorted(),
  );
});

test('no driver is loaded by us, and an unknown version is left alone with one notice', async () => {
  const unknown = 'exports.default = class { sendCommand() { return "as it was"; } };';
  const app = project(
    {
      'node_modules/ioredis/package.json': { name: 'ioredis', version: '99.0.0' },
      'node_modules/ioredis/built/Redis.js': unknown,
      'node_modules/ioredis/built/Pipeline.js': unknown,
      'app.cjs': `const apm = require('overtime-apm'); ${START}
        apm.withActivity('job', () => {});
        const loaded = [...process.moduleLoadList, ...Object.keys(require.cache)];
        console.log(loaded.filter((name) => /(?:Module |node_modules.).*(?:sqlite|redis|mongodb)/.test(name)));
        require('ioredis/built/Pipeline.js');
        console.log(String(require('ioredis/built/Redis.js').default.prototype.sendCommand));`,
    },
    PACKAGES.slice(1),
  );
  expect(await app.run('app.cjs')).toMatchObject({
    stdout: '[]\nsendCommand() { return "as it was"; }\n',
    stderr: 'overtime-apm: ioredis 99.0.0 is not a version that we know, so it is left alone.\n',
  });
});
