// `overtime run` has every Node process of its command require this file. It is kept small, since
// package managers and compilers load it too.
import { appendFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isMainThread, parentPort } from 'node:worker_threads';
import {
  HOST_VARIABLE,
  PARENT_VARIABLE,
  PLAN_VARIABLE,
  joinRun,
  standardOutput,
  thisRun,
  type RunPlan,
} from '../profiles/run-plan.js';
import { partIn, type Part } from './process-role.js';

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

function takePart(plan: RunPlan): void {
  const parentOutput = process.env[PARENT_VARIABLE];
  const part = partIn(plan, parentOutput !== undefined);
  signRoll(plan, part);
  if (part.role === 'tool') return;
  const { identity: output, isPipeOrFile } = standardOutput();
  const hostOutput = process.env[HOST_VARIABLE];
  const isTaken = hostOutput === undefined ? isPipeOrFile : hostOutput !== output;
  const isNamedByCommand = part.isMain && (plan.entry ?? plan.application) !== undefined;
  process.env[part.role === 'application' ? PARENT_VARIABLE : HOST_VARIABLE] ??= output;
  joinRun({
    ...plan,
    isIncidental: !part.isMain,
    isOutputRead: parentOutput !== undefined && parentOutput !== output,
    isOutputTaken: isTaken && output !== plan.output && !isNamedByCommand,
  });
}

const plan = isMainThread && thisRun() === undefined ? readPlan() : undefined;
if (plan !== undefined) takePart(plan);
// Node's hooks thread, which has no port, loads none of the application.
if (thisRun() !== undefined && (isMainThread || parentPort !== null)) {
  createRequire(import.meta.url)('./register.js');
}
