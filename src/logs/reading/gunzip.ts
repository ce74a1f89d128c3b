import { finished, pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';

export function isGzip(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** Hands on the plain bytes as they come, so that what precedes any damage is not lost. */
export async function gunzip(
  compressed: AsyncIterable<Buffer>,
  push: (chunk: Buffer) => void,
): Promise<void> {
  const inflater = createGunzip({ chunkSize: 64 * 1024 }).on('data', push);
  // The pipeline is done once all is written; a missing end shows only after that.
  await Promise.all([pipeline(compressed, inflater), finished(inflater)]);
}
