import { expect, test } from 'vitest';
import { project } from '../support/project.js';

test('the memory exporter keeps records and spans until it is cleared, up to its limit', async () => {
  const { stdout, stderr } = await project({
    'app.mjs': `
      import { createRequire } from 'node:module';
      import { configure, diagnostics, getLogger, wrap } from 'overtime-apm';
      const memory = createRequire(import.meta.url)('overtime-apm/testing').memoryExporter();
      const { records, spans } = memory;
      configure({ exporters: [memory] });

      wrap(function add(a, b) { return a + b; })(1, 2);
      console.log(records.map((record) => record.kind).join(), records[1].returnValue, spans[0].name);
      memory.clear();
      console.log(records.length, spans.length);
      const logger = getLogger('app');
      for (let count = 0; count < 100_002; count++) logger.info('again');
      console.log(records.length, diagnostics().exporters[0].dropped);`,
  }).run('app.mjs');

  expect(stdout).toBe('start,success 3 add\n0 0\n100000 2\n');
  expect(stderr).toMatch(/^overtime-apm: A memory exporter holds 100000 items[^\n]*\n$/);
});
