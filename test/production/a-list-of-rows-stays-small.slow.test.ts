import { readFileSync } from 'node:fs';
import { PGlite } from '@electric-sql/pglite';
import { PGLiteSocketServer } from '@electric-sql/pglite-socket';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { command, jsonLines, project } from '../support/project.js';

const FILES = {
  'package.json': { name: 'blog', type: 'module', main: 'src/server.js' },
  'src/articles.js': `import { DataTypes, Sequelize } from 'sequelize';
    export const db = new Sequelize(process.env.DATABASE_URL, { logging: false, pool: { max: 1 } });
    const options = { timestamps: false };
    const User = db.define('User', { name: DataTypes.STRING, password: DataTypes.STRING }, options);
    const Article = db.define('Article', { title: DataTypes.STRING, body: DataTypes.TEXT }, options);
    Article.belongsTo(User, { as: 'author' });

    async function authorOf(article) {
      return await article.getAuthor();
    }
    async function present(article) {
      const author = await authorOf(article);
      if (article.id === 92) throw new Error('no cover');
      return { title: article.title, author: author.name };
    }
    export async function list() {
      const shown = [];
      for (const article of await Article.findAll({ order: ['id'] })) {
        try { shown.push(await present(article)); } catch { shown.push(null); }
      }
      return shown;
    }`,
  'src/server.js': `import express from 'express';
    import { db, list } from './articles.js';
    const server = express()
      .get('/articles', async (req, res) => res.status(500).json(await list()))
      .listen(0, '127.0.0.1', () => console.log('port', server.address().port));
    process.stdin.resume().on('end', () => {
      server.close();
      db.close();
    });`,
};

let db, server;
beforeAll(async () => {
  db = await PGlite.create();
  await db.exec(`
    create table "Users" as select n as id, 'User ' || n as name, 'MARKER-' || n as password
      from generate_series(1, 100) n;
    create table "Articles" as select n as id, 'Title ' || n as title, repeat('Some text. ', 40) as body,
      n as "authorId" from generate_series(1, 100) n`);
  server = new PGLiteSocketServer({ db, host: '127.0.0.1', port: 0, maxConnections: 4 });
  await server.start();
}, 120_000);
afterAll(async () => {
  await server.stop();
  await db.close();
});

test.each([
  ['production', ['--production']],
  ['plain', []],
])(
  'a list of 100 Sequelize rows with an N+1 leaves under 100 KB with the %s starter',
  async (_, flags) => {
    const app = project(FILES, ['express', 'sequelize']);
    await app.run([command, 'init', ...flags]);
    const config = readFileSync(app.path('postsharp.config.json'), 'utf8');
    // A pause of the machine must not add warnings, so nothing is slow, and the answer is a 500.
    const patient = config.replace(/("executionTimeThreshold": )(?:\d+|"\w+")/, '$1"1m"');
    const inJson = patient.replace('"compact"', '"consoleFormat": "json", $&');
    app.write('postsharp.config.json', flags.length === 0 ? inJson : patient);
    const service = app.start(['--import', 'overtime-apm/register', 'src/server.js'], {
      env: {
        DATABASE_URL: `postgres://postgres@${server.getServerConn()}/postgres`,
      },
    });
    const [, port] = await service.printed(/^port (\d+)/m);
    const headers = { 'x-request-id': 'list-1', connection: 'close' };
    const response = await fetch(`http://127.0.0.1:${port}/articles`, { headers });
    expect(await response.json()).toHaveLength(100);
    service.child.stdin.end();
    const { stdout } = await service.exited;

    expect(Buffer.byteLength(stdout)).toBeLessThan(100_000);
    expect(stdout).not.toMatch(/MARKER|dataValues/);
    const failed = jsonLines(stdout).find(
      (r) => r.kind === 'failure' && r.args?.article?.id === 92,
    );
    expect(failed.message).toMatch(
      /^present\((?:article = )?Article \{id: 92, title: "Title 92", /,
    );

    app.write('app.jsonl', stdout);
    const { stdout: tree } = await app.run([command, 'trace', 'list-1', 'app.jsonl']);
    expect(tree).toMatch(/present ×100 {2}\d+ logged in full/);
    expect(tree).toMatch(/present\(.*id: 92, .* failed/);
    expect(tree).not.toMatch(/not ended|parent not logged/);
  },
  120_000,
);
