import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { project } from '../support/project.js';

const APP = "require('overtime-apm').getLogger('app').info('hello');";
const configOf = (paths) => ({ exporters: paths.map((path) => ({ type: 'file', path })) });

test('paths are expanded as a shell would, on any system', async () => {
  const app = project({ 'app.cjs': APP });
  mkdirSync(app.path('$real'));
  const meant = {
    '~/logs/a': 'ho$me/logs/a',
    '~\\logs\\b': 'ho$me/logs/b',
    '${LOG_DIR}/c': 'var/c',
    '$LOG_DIR/d': 'var/d',
    '%LOG_DIR%\\e': 'var/e',
    '${UNSET:-~/spare}/f': 'ho$me/spare/f',
    '.\\temp\\request.jsonl': 'temp/request.jsonl',
    'app-%DATE%.log': 'app-%DATE%.log',
    'cost$$x/100%/~g': 'cost$x/100%/~g',
    [app.path('$real/h')]: '$real/h',
    [pathToFileURL(app.path('a b/i')).href]: 'a b/i',
  };
  app.write('ho$me/config.json', configOf([]));
  app.write('config.json', configOf(Object.keys(meant)));
  const home = app.path('ho$me');
  const env = {
    HOME: home,
    USERPROFILE: home,
    LOG_DIR: app.path('var'),
    OVERTIME_CONFIG: '~/../config.json',
  };
  expect(await app.run('app.cjs', { env })).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^.*%DATE% stays in the path app-%DATE%.log.*\n$/),
  });
  expect(Object.values(meant).filter((file) => !existsSync(app.path(file)))).toEqual([]);
});

test('a path that cannot be expanded is refused with the cause, and nothing is made', async () => {
  const causes = {
    '${UNSET}/a': 'the environment variable UNSET is not set',
    '$EMPTY/a': 'the environment variable EMPTY is not set',
    '%DATE%/app.log': 'the environment variable DATE is not set',
    '${LOG DIR}/a': 'neither ${NAME} nor',
    '~ada/a': "another user's home",
    // What JSON makes of ".\temp\request.jsonl".
    '.\temp\request.jsonl': 'Write the path with /',
    ...(process.platform !== 'win32' && {
      'C:\\logs\\a': 'Windows drive',
      '\\\\files\\a': 'or share',
    }),
  };
  const app = project({ 'app.cjs': APP, 'postsharp.config.json': configOf(Object.keys(causes)) });
  const { code, stderr } = await app.run('app.cjs', { env: { EMPTY: '' } });
  expect(code).toBe(1);
  expect(stderr.split('\n').filter((line) => /json:\d+: exporters\[\d\]\.path/.test(line))).toEqual(
    Object.values(causes).map((cause) => expect.stringContaining(cause)),
  );
  expect(readdirSync(app.folder).sort()).toEqual([
    'app.cjs',
    'node_modules',
    'postsharp.config.json',
  ]);
});
