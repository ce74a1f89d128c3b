// Writes schema.json from the schema that checks config files, so that the two cannot differ.
import { rmSync, writeFileSync } from 'node:fs';
import { toJsonSchema } from '@valibot/to-json-schema';
import { build } from 'rolldown';
import { getDescription } from 'valibot';

const compiled = 'dist/config-schema.mjs';
await build({ input: 'src/profiles/schema.ts', platform: 'node', output: { file: compiled } });
const { configSchema } = await import(`../${compiled}`);
rmSync(compiled);

/** The converter stops at a transformation, and a setting's description comes after that. */
function described({ valibotSchema, jsonSchema }) {
  const description = valibotSchema.wrapped && getDescription(valibotSchema.wrapped);
  return description && !jsonSchema.description ? { ...jsonSchema, description } : undefined;
}

const schema = toJsonSchema(configSchema, {
  typeMode: 'input',
  errorMode: 'ignore',
  overrideSchema: described,
});
writeFileSync(
  'schema.json',
  `${JSON.stringify({ title: 'postsharp.config.json', ...schema }, null, 2)}\n`,
);
