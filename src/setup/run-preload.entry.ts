// `overtime run` has every Node process of its command require this file. It is kept small, since
// package managers and compilers load it too.
import { appendFileSync, fstatSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isMainThread, parentPort } from 'node:worker_threads';
import {
  PARENT_VARIABLE,
  PLAN_VARIABLE,
  joinRun,
  thisRun,
  type RunPlan,
} from '../profiles/run-plan.js';
import { partIn, type Part } from './process-role.js';

const STDOUT = 1;

function readPlan(): RunPlan | undefined {
  try {
    const plan = JSON.parse(process.env[PLAN_VARIABLE]!) as RunPlan;
    return typeof plan.configPath === 'string' ? plan : undefined;
  } catch {
    // A launcher passed on NODE_OPTIONS alone. `overtime run` will say that nothing was traced.
    return undefined;
  }
}

function signRoll({ roll }: RunPlan, { role, name }: Part): void {
  try {
    if (roll !== undefined) appendFileSync(roll, `${JSON.stringify([process.pid, role, name])}\n`);
  } catch {
    // The process has outlived `overtime run`, as a daemon does, or it may not write there.
  }
}

function outputIdentity(): string {
  try {
    const { dev, ino } = fstatSync(STDOUT, { bigint: true });
    return `${dev}:${ino}`;
  } catch {
    return 'closed';
  }
}

function takePart(plan: RunPlan): void {
  const parentOutput = process.env[PARENT_VARIABLE];
  const part = partIn(plan, parentOutput !== undefined);
  signRoll(plan, part);
  if (part.role === 'tool') return;
  const output = outputIdentity();
  if (part.role === 'application') process.env[PARENT_VARIABLE] ??= output;
  joinRun({
    ...plan,
    isIncidental: !part.isMain,
    isOutputRead: parentOutput !== undefined && parentOutput !== output,
  });
}

const plan = isMainThread && thisRun() === undefined ? readPlan() : undefined;
if (plan !== undefined) takePart(plan);
// Node's hooks thread, which has no port, loads none of the application.
if (thisRun() !== undefined && (isMainThread || parentPort !== null)) {
  createRequire(import.meta.url)('./register.js');
}
