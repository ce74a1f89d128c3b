import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { Values } from '../../activity/record.js';
import { VERSION } from '../../activity/version.js';

/**
 * Two writers under one id would overwrite each other's metrics. A configured id is inherited by
 * the workers of a cluster, by other forked processes and by threads, so each adds what is its own.
 */
function instanceId(configured: string | undefined): string {
  if (!configured) return randomUUID();
  const { threadId } = process.getBuiltinModule('node:worker_threads');
  if (threadId !== 0) return `${configured}-${process.pid}-${threadId}`;
  return process.send === undefined ? configured : `${configured}-${process.pid}`;
}

export function resourceOf(service: string, configured: Readonly<Record<string, string>>): Values {
  return {
    'host.name': hostname(),
    'process.pid': process.pid,
    'process.runtime.name': 'nodejs',
    'process.runtime.version': process.versions.node,
    ...configured,
    'service.name': service,
    'service.instance.id': instanceId(configured['service.instance.id']),
    'telemetry.sdk.name': 'overtime-apm',
    'telemetry.sdk.language': 'nodejs',
    'telemetry.sdk.version': VERSION,
  };
}
