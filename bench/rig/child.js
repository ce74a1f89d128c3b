import { fork } from 'node:child_process';
import { EventEmitter, once } from 'node:events';

const ANSWER_TIMEOUT_MS = 120_000;
const MAX_OUTPUT = 20_000;

/**
 * Runs `use(child)` with `script` in a fresh process. `child.ask(name, ...args)` calls a command
 * that the script gave to `serve`, and `child.output()` is the end of what it has printed.
 * `launcher` is a command that runs Node, and `stdout` a descriptor to print to instead.
 */
export async function withChild(script, options, use) {
  const { node, cwd, env, execArgv = [], launcher = [], stdout = 'pipe' } = options;
  const { answerTimeoutMs = ANSWER_TIMEOUT_MS } = options;
  const [execPath, ...launcherArgv] = [...launcher, node.path];
  const child = fork(script, {
    execPath,
    execArgv: [...launcherArgv, ...execArgv],
    cwd,
    // Nothing of the caller's environment, such as an OTEL_* or DD_* variable, reaches a tracer.
    env: { NODE_ENV: 'production', ...env },
    stdio: ['pipe', stdout, 'pipe', 'ipc'],
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream?.on('data', (text) => (output = (output + text).slice(-MAX_OUTPUT)));
  }
  const closed = once(child, 'close');
  const died = closed.then(([code, signal]) => [{ error: `it ended with ${code ?? signal}` }]);

  const answers = new EventEmitter();
  child.on('message', (answer) => answers.emit(answer.id, answer));
  let asked = 0;

  async function ask(name, ...args) {
    const id = String(++asked);
    child.send({ id, name, args }, () => {});
    const signal = AbortSignal.timeout(answerTimeoutMs);
    const answered = once(answers, id, { signal }).catch(() => [{ error: 'no answer' }]);
    const [{ value, error }] = await Promise.race([answered, died]);
    if (error !== undefined) throw new Error(`The child failed at "${name}": ${error}\n${output}`);
    return value;
  }

  try {
    return await use({ ask, output: () => output });
  } finally {
    child.kill('SIGKILL');
    await closed;
  }
}
