import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { LiveLogs } from '../../viewer/server/live-logs.js';
import { USUAL_PORTS, serve } from '../../viewer/server/serve.js';

export interface LiveView {
  readonly url: string;
  /** The file for the application to write. */
  readonly records: string;
  close(): void;
}

/** Serves the viewer on a log in `folder`. The file exporter's rotation bounds its size. */
export async function openLiveView(folder: string): Promise<LiveView> {
  const logs = join(folder, 'logs');
  mkdirSync(logs);
  const live = await LiveLogs.open([logs]);
  const { server, url } = await serve(live, USUAL_PORTS);
  await live.logs.follow();
  return {
    url,
    records: join(logs, 'run.jsonl'),
    close: () => server.close().closeAllConnections(),
  };
}
