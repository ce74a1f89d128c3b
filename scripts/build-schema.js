// Writes schema.json from the schema that checks config files, so that the two cannot differ.
import { rmSync, writeFileSync } from 'node:fs';
import { toJsonSchema } from '@valibot/to-json-schema';
import { build } from 'rolldown';

const compiled = 'dist/config-schema.mjs';
await build({ input: 'src/profiles/schema.ts', platform: 'node', output: { file: compiled } });
const { configSchema } = await import(`../${compiled}`);
rmSync(compiled);

const schema = toJsonSchema(configSchema, { typeMode: 'input', errorMode: 'ignore' });
writeFileSync(
  'schema.json',
  `${JSON.stringify({ title: 'postsharp.config.json', ...schema }, null, 2)}\n`,
);
