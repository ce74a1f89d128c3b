// Starts throw-away database servers on loopback, from the programs that this machine has.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';

const DEBIAN_POSTGRES = '/usr/lib/postgresql';
const START_MS = 60_000;

function findProgram(name) {
  const versions = existsSync(DEBIAN_POSTGRES) ? readdirSync(DEBIAN_POSTGRES) : [];
  const folders = [
    ...process.env.PATH.split(delimiter),
    '/usr/sbin',
    ...versions.map((version) => join(DEBIAN_POSTGRES, version, 'bin')),
  ];
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** For each system: its programs, their arguments, and what the server prints when it is ready. */
const SYSTEMS = {
  postgres: (data, port) => ({
    prepare: ['initdb', '-D', data, '-U', 'postgres', '--auth=trust', '--no-sync'],
    serve: ['postgres', '-D', data, '-p', port, '-h', '127.0.0.1', '-k', data, '-F', '-N', '200'],
    ready: /ready to accept connections/,
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    // SIGTERM would wait for the clients to leave.
    signal: 'SIGQUIT',
  }),
  mysql: (data, port) => ({
    prepare: [
      'mariadb-install-db',
      '--no-defaults',
      `--datadir=${data}`,
      '--auth-root-authentication-method=normal',
    ],
    serve: [
      ...['mariadbd', '--no-defaults', `--datadir=${data}`, `--socket=${data}/socket`],
      ...[`--port=${port}`, '--bind-address=127.0.0.1', '--innodb-flush-log-at-trx-commit=0'],
    ],
    ready: /ready for connections/,
    url: `mysql://root@127.0.0.1:${port}/test`,
  }),
  redis: (data, port) => ({
    serve: ['redis-server', '--port', port, '--bind', '127.0.0.1', '--dir', data, '--save', ''],
    ready: /Ready to accept connections/,
    url: `redis://127.0.0.1:${port}`,
  }),
};

/** Postgres and MariaDB refuse to run as root. */
const user = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : {};

/** Resolves to `{ url, stop }`, or to nothing if the system is not installed. */
export async function startServer(system) {
  const data = mkdtempSync(join(tmpdir(), `overtime-${system}-`));
  const remove = () => rmSync(data, { recursive: true, force: true, maxRetries: 5 });
  const { prepare, serve, ready, url, signal } = SYSTEMS[system](data, String(await freePort()));
  if ([prepare, serve].some((command) => command && !findProgram(command[0]))) return remove();
  if (user.uid !== undefined) chownSync(data, user.uid, user.gid);

  const options = { ...user, cwd: data, env: { ...process.env, LC_ALL: 'C' } };
  const prepared = prepare && spawnSync(findProgram(prepare[0]), prepare.slice(1), options);
  if (prepared && prepared.status !== 0)
    throw new Error(`${prepare[0]} failed: ${prepared.stderr}`);
  const server = spawn(findProgram(serve[0]), serve.slice(1), options);
  const closed = once(server, 'close');
  let output = '';
  await new Promise((resolve, reject) => {
    const fail = () => reject(new Error(`${serve[0]} did not start:\n${output}`));
    for (const stream of [server.stdout, server.stderr]) {
      stream.on('data', (text) => ready.test((output = output.slice(-4000) + text)) && resolve());
    }
    closed.then(fail, reject);
    setTimeout(fail, START_MS).unref();
  });
  const stop = async () => {
    server.kill(signal ?? 'SIGKILL');
    await closed;
    remove();
  };
  return { url, stop };
}
