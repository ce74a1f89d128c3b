// The process in which one limit is exceeded.
import * as api from '../../dist/esm/index.js';
import { cpuMicros } from '../rig/figures.js';
import { serve } from '../rig/serve.js';
import { excesses } from './excesses.js';

serve({
  async exceed(name) {
    const { make, act, settings } = excesses[name];
    const items = [];
    const keep = (item) => void items.push(item);
    const exporters = [{ name: 'keep', stats: true, log: keep, span: keep }];
    api.configure({ level: 'debug', ...settings, exporters });
    const input = await make?.(api);
    // Collecting what `make` left behind is not our cost.
    globalThis.gc();

    const start = cpuMicros();
    await act(api, input);
    await api.shutdown();
    const cpuMs = (cpuMicros() - start) / 1000;

    const lines = items.map((item) => JSON.stringify(item));
    return {
      cpuMs,
      longest: lines.reduce((longest, { length }) => Math.max(longest, length), 0),
      marked: lines.find((line) => excesses[name].mark.test(line)) ?? '',
    };
  },
});
