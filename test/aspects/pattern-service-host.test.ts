import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Host } from '../../examples/aspects/service-host/host.js';
import { Settings } from '../../examples/aspects/service-host/services.js';
import { project, repository } from '../support/project.js';

/** A host of the services a, b and c, whose calls fail if `failing` has them. */
function hosted(...failing) {
  const calls = [];
  const method = (call) => async () => {
    calls.push(call);
    if (failing.includes(call)) throw new Error(`${call} failed`);
  };
  const services = [...'abc'].map((name) => ({
    start: method(`+${name}`),
    stop: method(`-${name}`),
    [Symbol.asyncDispose]: method(`~${name}`),
  }));
  return { host: new Host(new Settings(), services), calls: () => calls.join('') };
}

test('the example runs as its first line says, and is logged by its config file', async () => {
  const app = project({ 'package.json': { type: 'module' } });
  cpSync(join(repository, 'examples/aspects'), app.folder, { recursive: true });
  const run = await app.run(['--import', 'overtime-apm/register', 'main.js'], {
    cwd: 'service-host',
  });
  expect(run).toMatchObject({ code: 0, stderr: '' });
  expect(run.stdout.match(/^[A-Z].*/gm)).toEqual([
    'Undid Settings.sender: shop@example.com',
    "The host's ready is now true.",
    'A second start: A host can be started only once.',
    'A late setting: Settings.sender: the object is frozen.',
    "The host's ready is now false.",
    'Sent before the stop: letter 1 from shop@example.com, letter 2 from shop@example.com',
  ]);
  expect(run.stdout.match(/(Store|Mailer)\.(start|send|stop)(?=.*Starting)/g)).toEqual([
    'Store.start',
    'Mailer.start',
    'Mailer.send',
    'Mailer.send',
    'Mailer.stop',
    'Store.stop',
  ]);
  expect(run.stdout).toMatch(
    /Store\.start\(.*Settings {sender: "shop@example.com", connectMs: 150}/,
  );
  expect(run.stdout).toMatch(/Mailer\.send\(.*Letter {to: "Ada", text: "Hello"}/);
  expect(run.stdout).not.toContain('[Proxy]');
  expect(run.stdout).toMatch(/startAgain\(\) \| Overtime: .* Time: .*lock for Host\.start/);
});

test('a stop during the start waits for it, and nothing starts or stops twice', async () => {
  const { host, calls } = hosted();
  await Promise.all([host.start(), host.stop(), host.stop()]);
  await expect(host.start()).rejects.toThrow('A host can be started only once.');
  expect(calls()).toBe('+a+b+c-c-b-a');
});

test('a failed start stops what had started, and loses no error', async () => {
  const { host, calls } = hosted('+c');
  await expect(host.start()).rejects.toThrow('+c failed');
  expect(calls()).toBe('+a+b+c-b-a');
  await expect(hosted('+c', '-b').host.start()).rejects.toMatchObject({
    errors: [{ message: '+c failed' }, { message: '-b failed' }],
  });
});

test('disposal stops every service and then disposes of it, even if one fails to stop', async () => {
  const { host, calls } = hosted('-b');
  await host.start();
  await expect(host[Symbol.asyncDispose]()).rejects.toThrow('Not every service has stopped.');
  expect(calls()).toBe('+a+b+c-c-b-a~c~b~a');
});

test('a late service, a service of another host and settings that cannot be frozen are refused', async () => {
  const { host } = hosted();
  await host.start();
  expect(() => host.services.push({})).toThrow(TypeError);
  expect(() => new Host(new Settings(), host.services)).toThrow('already belongs to another Host');
  expect(() => new Host({}, [])).toThrow('Settings must be a Model to be frozen.');
});

test('the data within the settings is frozen too, for the application and for a service', async () => {
  const settings = Object.assign(new Settings(), { db: { port: 1 }, relays: [{ port: 2 }] });
  let given;
  await new Host(settings, [{ start: (copy) => (given = copy) }]).start();
  for (const each of [settings, given]) {
    expect(() => each.db.port++).toThrow(TypeError);
    expect(() => each.relays[0].port++).toThrow(TypeError);
    expect(() => each.relays.pop()).toThrow(TypeError);
    expect(() => each.connectMs++).toThrow(TypeError);
  }
  expect(given).toMatchObject({ db: { port: 1 }, relays: [{ port: 2 }] });
});

test('a host that was disposed of does not start', async () => {
  const { host, calls } = hosted();
  await host[Symbol.asyncDispose]();
  await expect(host.start()).rejects.toThrow('This host has been disposed of.');
  expect(calls()).toBe('~c~b~a');
});
