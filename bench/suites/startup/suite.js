import { execFileSync } from 'node:child_process';
import { withSpread } from '../../rig/figures.js';
import { peerFolder } from '../../rig/peers.js';
import { withProject } from '../../rig/project.js';
import { accept, withReceiver } from '../../rig/receiver.js';
import { interleave } from '../../rig/rounds.js';
import { printTable } from '../../rig/table.js';

const STARTS_A_ROUND = 2;
const LOADERS = {
  import: { inputType: 'module', load: 'await import' },
  require: { inputType: 'commonjs', load: 'require' },
};

/** Each loads and starts a tracer, then says whether it is ready to export spans. */
const PROGRAMS = {
  'overtime-apm': (load) => `
    const { diagnostics } = ${load}('overtime-apm');
    const isReady = () => diagnostics().exporters[0].name === 'otlp';`,
  '@opentelemetry/sdk-node': (load) => `
    const { NodeSDK } = ${load}('@opentelemetry/sdk-node');
    new NodeSDK({ autoDetectResources: false, metricReaders: [], logRecordProcessors: [] }).start();
    const isReady = () => globalThis[Symbol.for('opentelemetry.js.api.1')].trace !== undefined;`,
};

const CONFIG = {
  service: 'orders',
  level: 'info',
  profiles: { Detailed: { executionTimeThreshold: '200ms', includeAwaitedTask: true } },
  request: { rules: [{ match: '/health', ignore: true }] },
  recorder: true,
  sampling: { ratio: 0.01 },
  exporters: [{ type: 'otlp' }],
};

function timeToStart(node, name, { inputType, load }, project, endpoint) {
  const program = `
    const start = performance.now();
    ${PROGRAMS[name](load)}
    console.log(performance.now() - start);
    process.exit(isReady() ? 0 : 1);`;
  const printed = execFileSync(node.path, [`--input-type=${inputType}`, '--eval', program], {
    cwd: name === 'overtime-apm' ? project : peerFolder(node.major),
    env: { NODE_ENV: 'production', OTEL_EXPORTER_OTLP_ENDPOINT: endpoint },
    encoding: 'utf8',
  });
  return Number(printed);
}

async function compare(node, rounds, project, endpoint) {
  const names = Object.keys(PROGRAMS);
  const rows = [];
  const targets = [];
  for (const [way, loader] of Object.entries(LOADERS)) {
    const start = (name) => timeToStart(node, name, loader, project, endpoint);
    // The first start of each fills the disk's cache, and is not counted.
    names.forEach(start);
    const times = await interleave(names, rounds * STARTS_A_ROUND, start);
    rows.push({ By: way, ...Object.fromEntries(names.map((n) => [n, withSpread(times[n])])) });
    const [costs, against] = names.map((name) => times[name]);
    targets.push({ target: `Start-up / sdk-node, by ${way}`, limit: 1 / 3, costs, against });
  }
  printTable(`Node ${node.version}, start-up: milliseconds to load and start`, rows);
  return targets;
}

/** Importing the package and reading its config, beside importing and starting the SDK. */
export function run(node, { rounds }) {
  return withReceiver(accept, ({ endpoint }) =>
    withProject(CONFIG, (project) => compare(node, rounds, project, endpoint)),
  );
}
