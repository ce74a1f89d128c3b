import diagnosticsChannel from 'node:diagnostics_channel';
import type { Undo } from '../../activity/channels.js';
import { traceNodeHttp } from './node-http.js';
import { traceUndici } from './undici.js';

// Jest loads the package afresh for each test file, but shares Node's modules. Marking one of
// those lets each copy undo the last one's hooks, which would otherwise keep its sandbox alive.
const STOP = Symbol.for('overtime-apm.outgoing');
const shared = diagnosticsChannel.Channel as { [STOP]?: Undo };

let hooks: Undo[] | undefined;

function stop(): void {
  for (const undo of hooks ?? []) undo();
  hooks = undefined;
}

/** Starts tracing outgoing calls, or takes every hook away again. */
export function traceOutgoing(isOn: boolean): void {
  if (!isOn) return stop();
  if (hooks !== undefined) return;
  shared[STOP]?.();
  shared[STOP] = stop;
  hooks = [...traceUndici(), ...traceNodeHttp()];
}
