// The measured process: the service in the working folder, woven or not.
import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { confineTo } from '../../rig/confine.js';
import { markInstructions } from '../../rig/instruction-mark.js';
import { memoryLoad } from '../../rig/memory-load.js';
import { serve } from '../../rig/serve.js';
import { closeWindow, openWindow } from '../../rig/window.js';

confineTo();
const { app } = await import(pathToFileURL('src/app.js'));
const { describeRelease } = await import(pathToFileURL('src/releases.js'));
const isWoven = process.execArgv.includes('overtime-apm/register');
const apm = isWoven ? createRequire(resolve('package.json'))('overtime-apm') : undefined;
const flush = async () => void (await apm?.flush());
let send;

serve({
  async listen() {
    await app.listen({ port: 0, host: '127.0.0.1' });
    return app.server.address().port;
  },
  connectInMemory: (options) => void (send = memoryLoad(app.server, options)),
  send: (amount) => send(amount),
  /** The service's code alone, without HTTP. */
  async call(amount) {
    for (let id = 0; id < amount; id++) await describeRelease(String(id));
  },
  answer: async () =>
    createHash('sha256')
      .update(JSON.stringify(await describeRelease('1')))
      .digest('hex'),
  /** Records every call of one request, to show that the code is woven, and how much of it. */
  async countCalls() {
    let calls = 0;
    const exporters = [{ name: 'count', span: () => void calls++ }];
    apm?.configure({ level: 'warn', compact: false, sampling: { ratio: 1 }, exporters });
    await describeRelease('1');
    return calls;
  },
  markInstructions,
  flush,
  openWindow,
  closeWindow: () => closeWindow(flush),
});
