import { expect, test } from 'vitest';
import { findFunctions } from '../../src/weaver/find-functions.js';
import { parse } from '../../src/weaver/parse.js';
import { REGISTER, wovenProject } from './woven-project.js';

function handlersIn(code) {
  const file = '/app/routes.ts';
  return findFunctions(parse({ code, file }), file)
    .filter(({ binding }) => binding?.kind === 'handler')
    .map(({ binding }) => binding.name);
}

test.each([
  [`app.get('/orders/:id', async (req, res) => {})`, 'GET /orders/:id'],
  [`app.get('/', () => 'ok')`, 'GET /'],
  [`app.post('/a', auth, ({ body }, res) => {})`, 'POST /a'],
  [`app.get('/a', function list(req, res) {})`, 'list'],
  ['app.get(`${base}/a`, (req, res) => {})', 'GET {base}/a'],
  [`app.get(ROUTES.home, (c) => c.text(''))`, 'GET {ROUTES.home}'],
  [`app.get(['/a', /b/], [(req, res) => {}])`, 'GET /a,/b/'],
  [`router.route('/a').get(list).put(validate, (req, res) => {})`, 'PUT /a'],
  [`app.use(async (ctx, next) => {})`, 'USE /'],
  [`app.use(auth, (req, res, next) => {})`, 'USE /'],
  [`app.use('/admin', (err, req, res, next) => {})`, 'USE /admin'],
  [`app.delete('/a', catchAsync(retry(async (req, res) => {}) as Handler))`, 'DELETE /a'],
  [`app.route({ method: 'GET', url: '/a', handler: async () => {} })`, 'GET /a'],
  [`app.route({ method: ['GET', 'HEAD'], url: '/a', async handler(request) {} })`, 'GET,HEAD /a'],
  [`app.get('/a', { preHandler: [async (request) => {}] }, list)`, 'GET /a'],
  [
    `module.exports = [{ method: 'post', path: '/a', options: { handler: (r, h) => {} } }]`,
    'POST /a',
  ],
  [`app.addHook('onRequest', async (request, reply) => {})`, 'onRequest hook'],
  [`http.createServer((req, res) => {})`, 'ALL *'],
  [`const getUser = catchAsync(async (req, res) => {})`, 'getUser'],
  [`exports.getUser = (0, x.default)((req, res, next) => {})`, 'getUser'],
  [`class Users { get = asyncHandler(async (req, res) => {}) }`, 'Users.get'],
  [`const users = { list: wrapped(async (req, res) => {}) }`, 'users.list'],
  [`const auth = (role) => async (req, res, next) => {}`, 'auth'],
  [`function auth() { return catchAsync(async (req, res, next) => {}); }`, 'auth'],
])('%s is the handler %s', (code, name) => {
  expect(handlersIn(code)).toEqual([name]);
});

test.each([
  `cache.get('key', (value) => {})`,
  `redis.get('/key', (error, value) => {})`,
  `http.get('/orders', (res) => {})`,
  `db.all('select 1', (error, rows) => {})`,
  `schema.post('save', function (doc, next) {})`,
  `axios.interceptors.request.use((config) => config)`,
  `const ids = requests.map((request, next) => request.id)`,
  `const timer = setTimeout(() => {}, 5)`,
  `app.get('/a', check(rules.map((rule) => rule)))`,
  `app.post('/a', body('name').custom((value) => value), create)`,
  `app.post('/a', rateLimit({ handler: (req, res) => {} }), create)`,
  `const catchAsync = (fn) => (req, res, next) => fn(req, res).catch(next)`,
  `const list = async (req, res) => {}`,
  `// overtime-ignore\napp.get('/a', (req, res) => {})`,
])('%s has no handler', (code) => {
  expect(handlersIn(code)).toEqual([]);
});

test('inline and wrapped handlers are traced with their awaits, and Express sees them as before', async () => {
  const app = wovenProject(
    [{ kind: 'handler', profile: 'Detailed' }],
    {
      'app.js': `import { setTimeout as delay } from 'node:timers/promises';
        import express from 'express';
        import { middleware } from 'overtime-apm';
        const catchAsync = (fn) => (req, res, next) => fn(req, res).catch(next);
        const fail = catchAsync(async (req, res) => { await delay(1); throw new Error('no'); });
        const server = express().use(middleware)
          .get('/orders/:id', async (req, res) => res.json([await delay(1, req.params.id)].map((id) => id)))
          .get('/fail', fail)
          .use((error, req, res, next) => res.status(503).send(error.message))
          .listen(0, '127.0.0.1', async () => {
            for (const path of ['/orders/7', '/fail']) {
              console.log(await (await fetch('http://127.0.0.1:' + server.address().port + path)).text());
            }
            server.close();
          });`,
    },
    ['express'],
  );
  expect(await app.trace([...REGISTER, 'app.js'])).toMatchObject({
    stderr: '',
    printed: ['["7"]', 'no'],
    started: ['GET /orders/:id', 'fail', 'USE /'],
    awaited: ['delay', 'delay'],
  });
});
