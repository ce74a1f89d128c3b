import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { jsonLines } from '../support/project.js';
import { installed } from './installed.js';

test("in PM2's cluster mode, records and notices are in the application's own logs", async () => {
  const app = await installed(
    {
      'postsharp.config.json': {
        apply: [{ files: 'app.cjs' }],
        exporters: [{ type: 'console', format: 'json' }],
      },
      'app.cjs': `const { getLogger, wrap } = require('overtime-apm');
        const { isMainThread, Worker } = require('node:worker_threads');
        function serve() { getLogger('app').info(isMainThread ? 'from main' : 'from worker'); }
        serve();
        if (isMainThread) {
          new Worker(__filename);
          wrap(() => {}, { name: 'odd', profile: 'Unknown' })();
          setInterval(() => {}, 1000);
        }`,
      'ecosystem.config.cjs': `module.exports = { apps: [{ script: 'app.cjs', exec_mode: 'cluster', instances: 2, merge_logs: true,
        node_args: '--import overtime-apm/register', out_file: 'out.log', error_file: 'error.log', pmx: false, vizion: false }] };`,
    },
    ['--ignore-scripts', 'pm2'],
  );
  // Its own home, and none of its calls to the network.
  const env = {
    PM2_HOME: app.path('.pm2'),
    PM2_DISCRETE_MODE: 'true',
    PM2_DISABLE_VERSION_CHECK: 'true',
    PM2_NO_INTERACTION: 'true',
  };
  const pm2 = (line) => app.shell(`node node_modules/pm2/bin/pm2 ${line}`, env);
  const read = (file) => readFileSync(app.path(file), 'utf8');
  try {
    await pm2('start ecosystem.config.cjs');
    await vi.waitFor(
      () => {
        const messages = jsonLines(read('out.log')).map(({ message }) => message);
        const count = (text) => messages.filter((message) => message.includes(text)).length;
        expect(['from main', 'from worker', 'serve() | Succeeded'].map(count)).toEqual([2, 2, 4]);
        expect(read('error.log')).toMatch(/^overtime-apm: .*Unknown/);
      },
      { timeout: 30_000, interval: 200 },
    );
    expect(read('.pm2/pm2.log')).not.toMatch(/"v":1|overtime-apm: /);
  } finally {
    await pm2('kill');
  }
});
