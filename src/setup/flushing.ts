import { runUntraced } from '../activity/context.js';
import { clearTimeout, setTimeout } from '../activity/timers.js';
import type { Outlet } from '../recording/outlet.js';

/** Runs `work` until it is done or `ms` have passed. The wait keeps the process alive. */
async function withDeadline(
  ms: number,
  work: (signal: AbortSignal) => Promise<unknown>,
): Promise<void> {
  const controller = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<void>(
    (resolve) => (timer = runUntraced(() => setTimeout(resolve, ms))),
  );
  await Promise.race([work(controller.signal), deadline]);
  clearTimeout(timer);
  controller.abort();
}

export function flushOutlets(outlets: readonly Outlet[], ms: number): Promise<void> {
  return withDeadline(ms, (signal) =>
    Promise.all(outlets.map((outlet) => outlet.attempt(() => outlet.exporter.flush?.(signal)))),
  );
}

/** Flushes, then shuts down, within one deadline. An exporter that is late is still told to stop. */
export async function closeOutlets(outlets: readonly Outlet[], ms: number): Promise<void> {
  const stopped = new Map<Outlet, Promise<void>>();
  const stop = (outlet: Outlet): Promise<void> => {
    if (!stopped.has(outlet))
      stopped.set(
        outlet,
        outlet.attempt(() => outlet.exporter.shutdown?.()),
      );
    return stopped.get(outlet)!;
  };
  await withDeadline(ms, (signal) =>
    Promise.all(
      outlets.map(async (outlet) => {
        await outlet.attempt(() => outlet.exporter.flush?.(signal));
        await stop(outlet);
      }),
    ),
  );
  for (const outlet of outlets) void stop(outlet);
}
