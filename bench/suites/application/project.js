import {
  closeSync,
  cpSync,
  mkdirSync,
  openSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { productionStarter, withProject } from '../../rig/project.js';
import { shortfalls } from '../http/delivery.js';

export const PATH = '/releases/1234';

/** markdown-it and semver each make over a thousand of a request's calls. */
const LEAST_CALLS = 3000;
const SERVER = new URL('server.js', import.meta.url);
const MARKDOWN_DEPENDENCIES = ['entities', 'linkify-it', 'mdurl', 'punycode.js', 'uc.micro'];

const at = (path) => fileURLToPath(new URL(path, import.meta.url));
const starterWith = (changes) => () => ({ ...JSON.parse(productionStarter()), ...changes });

/** `config` makes the config file of a woven variant. A `traced` one prints a line a request. */
export const variants = {
  bare: { label: 'Bare' },
  starter: { label: 'init --production', config: starterWith({}), traced: true },
  recorded: {
    label: 'The same without compact',
    config: starterWith({ compact: false }),
    traced: true,
  },
  off: {
    label: 'Woven and switched off',
    config: starterWith({ level: 'off', statistics: false, request: {} }),
  },
};

function install(cwd) {
  const library = (path) => at(`../../node_modules/${path}`);
  const copy = (from, to) => cpSync(from, join(cwd, 'src', to), { recursive: true });
  copy(at('service'), '');
  copy(library('markdown-it/lib'), 'markdown');
  for (const part of ['index.js', 'classes', 'functions', 'internal', 'ranges']) {
    copy(library(`semver/${part}`), `semver/${part}`);
  }
  writeFileSync(join(cwd, 'src/semver/package.json'), '{ "type": "commonjs" }');
  const link = (from, name) => symlinkSync(from, join(cwd, 'node_modules', name), 'junction');
  link(at('../../../node_modules/fastify'), 'fastify');
  for (const name of MARKDOWN_DEPENDENCIES) link(library(name), name);
}

/** A request that the machine held up adds its tree, which must not make up for a lost line. */
function countRequestLines(path) {
  const closing = /"kind":"(?:success|overtime)","source":"[^"]*","activity":"request"/g;
  return readFileSync(path, 'latin1').match(closing)?.length ?? 0;
}

/**
 * Runs `use(server)` with the service, which `start` starts as `withChild` does. To its figures it
 * adds the `problems` of what it printed for `total` requests, and of what it answers.
 */
export function withService({ node, variant, total, start }, use) {
  return withProject(variant.config?.(), async (cwd) => {
    install(cwd);
    mkdirSync(join(cwd, 'logs'));
    const stdout = openSync(join(cwd, 'logs/out.jsonl'), 'a');
    const execArgv = variant.config ? ['--import', 'overtime-apm/register'] : [];
    return start(SERVER, { node, cwd, stdout, execArgv }, async (server) => {
      const figures = await use(server);
      const delivered = { lines: countRequestLines(join(cwd, 'logs/out.jsonl')) };
      const problems = shortfalls(delivered, variant.traced ? { lines: [total, total] } : {});
      const answer = await server.ask('answer');
      const calls = await server.ask('countCalls');
      if (variant.config && calls < LEAST_CALLS) problems.push(`only ${calls} calls are woven`);
      return { ...figures, delivered, problems, answer, calls, output: server.output() };
    }).finally(() => closeSync(stdout));
  });
}
