import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { printTable } from './table.js';

const FOLDER = fileURLToPath(new URL('../../.cache/profiles', import.meta.url));
const FUNCTIONS_SHOWN = 30;

function placeOf({ url, lineNumber }) {
  if (url === '') return '';
  const file = url
    .match(/.*\/(?:node_modules\/(.*)|((?:dist|bench)\/.*))/)
    ?.slice(1)
    .join('');
  return `${file ?? (url.startsWith('node:') ? url : basename(url))}:${lineNumber + 1}`;
}

/** Saves a CPU profile, and prints the functions with the most self time. */
export function reportProfile(name, profile, requests) {
  mkdirSync(FOLDER, { recursive: true });
  const path = join(FOLDER, `${name}.cpuprofile`);
  writeFileSync(path, JSON.stringify(profile));

  const frames = new Map(profile.nodes.map(({ id, callFrame }) => [id, callFrame]));
  const functions = new Map();
  let total = 0;
  profile.samples.forEach((id, i) => {
    const frame = frames.get(id);
    if (frame.functionName === '(idle)' || frame.url === 'node:inspector') return;
    const key = `${frame.url}:${frame.lineNumber}:${frame.functionName}`;
    if (!functions.has(key)) functions.set(key, { frame, micros: 0 });
    functions.get(key).micros += profile.timeDeltas[i];
    total += profile.timeDeltas[i];
  });
  const top = [...functions.values()].sort((a, b) => b.micros - a.micros).slice(0, FUNCTIONS_SHOWN);
  printTable(
    `Self time (wall) on the main thread, from ${path}`,
    top.map(({ frame, micros }) => ({
      'µs a request': (micros / requests).toFixed(2),
      Share: `${((100 * micros) / total).toFixed(1)}%`,
      Function: frame.functionName || '(anonymous)',
      Place: placeOf(frame),
    })),
  );
}
