import { withChild } from '../rig/child.js';
import { withProject } from '../rig/project.js';
import { check } from './check.js';
import { excesses } from './excesses.js';
import { eventually } from './stage.js';

const PROCESS = new URL('excess-process.js', import.meta.url);
const MAX_ITEM_LENGTH = 20_000;
const NOTICE_WAIT_MS = 2000;

async function run(name, child) {
  const { mark, budgetMs } = excesses[name];
  const { cpuMs, longest, marked } = await child.ask('exceed', name);
  const findMark = () => mark.exec(marked + child.output())?.[0];
  await eventually(findMark, NOTICE_WAIT_MS);
  check(
    findMark() !== undefined && cpuMs <= budgetMs && longest <= MAX_ITEM_LENGTH,
    `A marked cut within ${budgetMs} ms`,
    `${findMark() ?? `nothing like ${mark}`}; ${cpuMs.toFixed(0)} ms; items of up to ${longest} characters`,
  );
}

/** For each limit: going far past it is quick, and what was left out is marked. */
export const limitCases = Object.fromEntries(
  Object.keys(excesses).map((name) => [
    `limits:${name}`,
    ({ node }) =>
      withProject({}, (cwd) =>
        withChild(PROCESS, { node, cwd, execArgv: ['--expose-gc'] }, (child) => run(name, child)),
      ),
  ]),
);
