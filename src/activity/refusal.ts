import { reasonOf } from './notice.js';

/** The flag that lifts each refusal of Node's permission model. */
const ALLOWED_BY: Record<string, string> = {
  FileSystemRead: '--allow-fs-read',
  FileSystemWrite: '--allow-fs-write',
  WorkerThreads: '--allow-worker',
};

/** Like `reasonOf`, with the flag to add where it was Node's permission model that refused. */
export function reasonOrRefusal(fault: unknown): string {
  const { permission = '' } = Object(fault) as { permission?: string };
  const flag = ALLOWED_BY[permission];
  return flag === undefined ? reasonOf(fault) : `Node's permission model wants ${flag} for that`;
}
