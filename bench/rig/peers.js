import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

/** The current lines of the OpenTelemetry SDK and dd-trace need Node 22. */
export function peerFolder(major) {
  const folder = major < 22 ? 'bench/node20' : 'bench';
  const url = new URL(`../../${folder}/`, import.meta.url);
  if (existsSync(new URL('node_modules', url))) return url;
  throw new Error(`The peers are not installed. Run: node scripts/setup.js ${folder}`);
}

/** Loads a tracer of the newest line that runs on this Node. */
export function requirePeer(name) {
  return createRequire(peerFolder(Number.parseInt(process.versions.node)))(name);
}

export function peerVersions(major) {
  const versionIn = (folder, name) => {
    const manifest = readFileSync(new URL(`node_modules/${name}/package.json`, folder));
    return `${name} ${JSON.parse(manifest).version}`;
  };
  return [
    ...['sdk-node', 'sdk-trace', 'instrumentation-pg'].map((name) =>
      versionIn(peerFolder(major), `@opentelemetry/${name}`),
    ),
    versionIn(peerFolder(major), 'dd-trace'),
    ...['pino', 'pino-http'].map((name) => versionIn(new URL('..', import.meta.url), name)),
    ...['fastify', 'express', 'pg'].map((name) =>
      versionIn(new URL('../..', import.meta.url), name),
    ),
  ];
}
