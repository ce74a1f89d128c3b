import { expect, test } from 'vitest';
import { jsonLines } from '../support/project.js';
import { installed } from './installed.js';

const files = {
  'postsharp.config.json': {
    request: { automatic: true },
    outgoing: false,
    exporters: [{ type: 'console', format: 'json' }],
  },
  'app.mjs': `
    import { once } from 'node:events';
    import { createServer } from 'node:http';
    import { ApolloServer } from '@apollo/server';
    import { startStandaloneServer } from '@apollo/server/standalone';
    import { createSchema, createYoga } from 'graphql-yoga';

    const schema = {
      typeDefs: 'type Query { total: Int, broken: Int }',
      resolvers: { Query: { total: () => 7, broken: () => Promise.reject(new RangeError('down')) } },
    };
    const apollo = new ApolloServer(schema);
    const { url } = await startStandaloneServer(apollo, { listen: { port: 0, host: '127.0.0.1' } });
    const yoga = createServer(createYoga({ schema: createSchema(schema), logging: false }));
    await once(yoga.listen(0, '127.0.0.1'), 'listening');

    const headers = { 'content-type': 'application/json' };
    for (const endpoint of [url, 'http://127.0.0.1:' + yoga.address().port + '/graphql']) {
      for (const query of ['query Total { total }', 'query Broken { broken }']) {
        await (await fetch(endpoint, { method: 'POST', headers, body: JSON.stringify({ query }) })).text();
      }
    }
    yoga.close();
    await apollo.stop();`,
};

// graphql 17 needs Node 22.
test.each(Number.parseInt(process.versions.node) >= 22 ? [16, 17] : [16])(
  'Apollo Server and Yoga on graphql %i give the operation and the failure',
  async (major) => {
    const packages = [`graphql@${major}`, '@apollo/server@5', 'graphql-yoga@5'];
    const app = await installed(files, ['--legacy-peer-deps', ...packages]);
    const { stdout } = await app.run(['--import', 'overtime-apm/register', 'app.mjs']);
    const requests = jsonLines(stdout).filter((record) => record.outcome);
    expect(requests.map(({ source, outcome, error }) => [source, outcome, error?.type])).toEqual([
      ['POST query Total', 'success', undefined],
      ['POST query Broken', 'failure', 'RangeError'],
      ['POST query Total', 'success', undefined],
      ['POST query Broken', 'failure', 'GraphQLError'],
    ]);
  },
);
