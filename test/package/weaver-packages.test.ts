import { expect, test } from 'vitest';
import { configWith, EVERYTHING, REGISTER, wovenProject } from '../weaver/woven-project.js';

// Every function of each package is woven and recorded. Its work must give the same bytes.
const WORK = {
  // Bundled and minified ES modules, with async functions, generators and private members.
  prettier: `import { format } from 'prettier';
    const sources = { babel: 'const f=async({a,b=[1,2]},...c)=>{for await(x of y)if(x)yield_(\`\${a}\`)};class A extends B{#x=1}',
      css: 'a{color:RED;margin:0 0}@media(x){b{top:1.0px}}', markdown: '# T\\n* a\\n* b\\n\\n|a|b|\\n|-|-|\\n|1|2|' };
    for (const [parser, source] of Object.entries(sources)) console.log(await format(source, { parser }));
    await format('const = ;', { parser: 'babel' }).catch((error) => console.log(error.message));`,
  // One large module of deep class hierarchies, with super calls and accessors.
  rollup: `import { rollup } from 'rollup';
    const files = { main: 'import { a, C } from "lib"; import("lazy").then((m) => console.log(m.default, a(), new C()));',
      lib: 'export const a = () => 1, unused = 2; export class C { m() { if (false) unused; } }', lazy: 'import { a } from "lib"; export default a() + 1;' };
    const bundle = await rollup({ input: 'main', plugins: [{ name: 'memory', resolveId: (id) => id, load: (id) => files[id] }] });
    for (const format of ['es', 'cjs', 'system']) for (const { code, map } of (await bundle.generate({ format, sourcemap: true })).output) console.log(code, map?.mappings);`,
  // ES5 constructors and prototypes, import cycles, and code that it generates from text.
  protobufjs: `import protobuf from 'protobufjs';
    const { root } = protobuf.parse('syntax = "proto3"; message Order { string id = 1; repeated Line lines = 2; map<string, sint64> tags = 3; oneof pay { bool cash = 4; bytes card = 5; } message Line { double price = 1; } }');
    const Order = root.lookupType('Order');
    const bytes = Order.encode(Order.fromObject({ id: 'é', lines: [{ price: 1.5 }], tags: { a: -7 }, card: 'AQI=' })).finish();
    console.log(Buffer.from(bytes).toString('hex'), JSON.stringify(Order.decode(bytes)), Order.verify({ id: 1 }), JSON.stringify(root));`,
  // Reads the arity and the kind of its users' functions, and compiles schemas with Ajv.
  fastify: `import Fastify from 'fastify';
    const app = Fastify();
    async function stamp(request, reply) { reply.header('x-stamp', 'yes'); }
    function check(request, reply, done) { done(); }
    async function create(request) { return { id: request.params.id, ...request.body }; }
    async function routes(scope) {
      scope.addHook('onRequest', stamp).addHook('preHandler', check);
      scope.post('/orders/:id', { schema: { body: { type: 'object', required: ['n'], properties: { n: { type: 'integer' } } } } }, create);
    }
    await app.register(routes, { prefix: '/v1' }).listen({ port: 0, host: '127.0.0.1' });
    for (const [path, body] of [['/v1/orders/7', '{"n":"3"}'], ['/v1/orders/7', '{}'], ['/v1/orders/7', '{'], ['/none', '{}']]) {
      const response = await fetch('http://127.0.0.1:' + app.server.address().port + path, { method: 'POST', body, headers: { 'content-type': 'application/json' } });
      console.log(response.status, response.headers.get('x-stamp'), await response.text());
    }
    await app.close();`,
};

const COUNT_SPANS = `import { configure } from 'overtime-apm';
  const names = new Set();
  let calls = 0;
  configure({ exporters: [{ name: 'count', span(span) { calls++; names.add(span.name); } }] });
  process.on('exit', () => console.error(JSON.stringify({ functions: names.size, calls })));`;

test.each([
  ['prettier', 500],
  ['rollup', 300],
  ['protobufjs', 60],
  ['fastify', 300],
])('%s gives the same results with all of its functions woven', async (name, leastFunctions) => {
  const apply = [{ ...EVERYTHING, files: ['app.js', 'node_modules/**'] }];
  const app = wovenProject(
    apply,
    {
      'app.js': WORK[name],
      'count.js': COUNT_SPANS,
      'postsharp.config.json': { ...configWith(apply), request: { automatic: true } },
    },
    [name],
  );
  const [plain, woven] = await Promise.all([
    app.run('app.js'),
    app.run([...REGISTER, '--import', './count.js', 'app.js']),
  ]);
  expect(plain).toMatchObject({ code: 0, stderr: '' });
  expect(woven.stdout).toBe(plain.stdout);
  // Ajv recurses past the depth that is recorded. Any other notice, such as of a function that was
  // not woven, would make this more than JSON.
  const counted = JSON.parse(woven.stderr.replace(/^overtime-apm: Calls are nested over .*/, ''));
  expect(counted.functions).toBeGreaterThan(leastFunctions);
});
