import mongoose from 'mongoose';
import { wrap } from 'overtime-apm';
import { DataTypes, Sequelize } from 'sequelize';
import { BaseEntity, DataSource, EntitySchema } from 'typeorm';
import { expect, test } from 'vitest';
import { capture } from '../support/capture.js';

const show = wrap(function show(_row, _note) {});

async function printed(options, ...values) {
  const { records } = await capture({ compact: true, ...options });
  show(...values);
  return records[0].message.slice('show('.length, -') | Starting.'.length);
}

function sequelizeArticle() {
  const db = new Sequelize({ dialect: 'postgres' });
  const User = db.define('User', { password: DataTypes.STRING }, { timestamps: false });
  const title = { type: DataTypes.STRING, get: () => expect.unreachable() };
  const Article = db.define('Article', { title }, { timestamps: false });
  Article.belongsTo(User, { as: 'author' });
  Article.prototype.toJSON = () => expect.unreachable();
  const values = { id: 92, title: 'Folds', author: { id: 7, password: 'hunter-two' } };
  return Article.build(values, { include: 'author', raw: true });
}

test('a Sequelize row prints as its columns and relations, masked by name and by value', async () => {
  expect(await printed({}, sequelizeArticle(), 'tried hunter-two')).toBe(
    'Article {id: 92, title: "Folds", author: User {id: 7, password: [redacted]}}, "tried [redacted]"',
  );
});

test('without compact it prints as its fields, and a formatter goes before either', async () => {
  const article = sequelizeArticle();
  expect(await printed({ compact: false }, article)).toMatch(/^Article \{dataValues: /);
  const formatters = [[article.constructor, () => 'an article']];
  expect(await printed({ formatters }, article)).toBe('an article');
});

test('a Mongoose document prints under its model, with its id and its subdocuments', async () => {
  const schema = new mongoose.Schema({
    title: { type: String, get: () => expect.unreachable() },
    author: new mongoose.Schema({ apiKey: String }, { _id: false }),
  });
  const Article = new mongoose.Mongoose().model('Article', schema);
  const _id = '65f1c2a9e4b0a1d2c3e4f5a6';
  const row = Article.hydrate({ _id, title: 'Folds', author: { apiKey: 'hunter-two' } });
  expect(await printed({}, row)).toMatch(
    /^Article \{_id: 65f1c2a9e4b0a1d2c3e4f5a6, title: "Folds", author: \w+ \{apiKey: \[redacted\]\}\}$/,
  );
});

test("a Mongoose document's arrays print as lists, and no other proxy is touched", async () => {
  const schema = new mongoose.Schema(
    {
      tags: [{ type: String, get: () => expect.unreachable() }],
      place: { lines: [[Number]] },
      users: [new mongoose.Schema({ password: String }, { _id: false })],
      extra: Object,
    },
    { _id: false },
  );
  const Article = new mongoose.Mongoose().model('Article', schema);
  const users = [{ password: 'hunter-two' }];
  const row = Article.hydrate({ tags: ['a'], place: { lines: [[1, 2]] }, users, extra: 1 });
  let isPrinting = false;
  const traps = new Proxy({}, { get: () => (isPrinting ? expect.unreachable() : undefined) });
  row.tags = new Proxy(['a', 'b'], traps);
  row.extra = new Proxy([1], traps);
  isPrinting = true;
  expect(await printed({}, row, 'tried hunter-two')).toMatch(
    /^Article \{place: \{lines: \[\[1, 2\]\]\}, tags: \["a", "b"\], users: \[\w+ \{password: \[redacted\]\}\], extra: \[Proxy\]\}, "tried \[redacted\]"$/,
  );
});

test('a TypeORM entity prints as its columns, and its lazy relation is not loaded', async () => {
  class Article extends BaseEntity {}
  const columns = { id: { type: Number, primary: true }, password: { type: String } };
  const relations = { next: { type: 'many-to-one', target: 'Article', lazy: true } };
  const entity = new EntitySchema({ name: 'Article', target: Article, columns, relations });
  const source = new DataSource({ type: 'postgres', entities: [entity] });
  await source.buildMetadatas();
  source.relationLoader.load = () => expect.unreachable();
  const row = source.getRepository(Article).create({ id: 92, password: 'hunter-two' });
  expect(await printed({}, row, 'tried hunter-two')).toBe(
    'Article {id: 92, password: [redacted]}, "tried [redacted]"',
  );
});

test("an application's class that only looks a little like a row prints as it is", async () => {
  class Report {
    dataValues = { id: 1 };
    pages = 3;
  }
  expect(await printed({}, new Report())).toBe('Report {dataValues: {id: 1}, pages: 3}');
});
