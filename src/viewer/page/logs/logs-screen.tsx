import type { VNode } from 'preact';
import type { Status } from '../../api.js';
import { formatBytes, formatCount, plural } from '../../../logs/figures.js';
import type { Retention } from '../../../logs/model/request-index.js';
import { describeSkipped } from '../../../logs/tally.js';
import { useTitle } from '../navigation.js';
import { Empty } from '../parts/empty.js';
import { formatMoment } from '../times.js';

export function LogsScreen({ status }: { status: Status }): VNode {
  const { logs, ordinary, troubled, pipe } = status;
  useTitle('Log files');
  return (
    <>
      <div class="heading">
        <h1>Log files</h1>
        <p>The viewer only reads them. It stores nothing.</p>
      </div>
      <section class="card scrolls">
        {logs.length === 0 ? (
          <Empty title="No log files yet">
            <p>
              Files that end in .jsonl, .ndjson or .log will show here when they appear. In a folder
              with none of those, .json and .csv files are read.
            </p>
          </Empty>
        ) : (
          <table class="stacks" aria-label="Logs">
            <thead>
              <tr>
                <th scope="col">Log</th>
                <th scope="col" class="number">
                  Files
                </th>
                <th scope="col" class="number">
                  Size
                </th>
                <th scope="col" class="number">
                  Records
                </th>
                <th scope="col">Skipped</th>
              </tr>
            </thead>
            <tbody>
              {logs.map((log) => (
                <tr key={log.name}>
                  <td class="name" title={log.name}>
                    {log.name}
                  </td>
                  <td class="number" data-label="Files">
                    {log.files || '–'}
                  </td>
                  <td class="number" data-label="Size">
                    {formatBytes(log.bytes)}
                  </td>
                  <td class="number" data-label="Records">
                    {formatCount(log.records)}
                  </td>
                  <td data-label="Skipped">
                    {describeSkipped([log]) ?? <span class="quiet">None</span>}
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        )}
      </section>

      <section class="card scrolls">
        <header>
          <h2>What the request list keeps</h2>
        </header>
        <table class="stacks" aria-label="Kept in memory">
          <thead>
            <tr>
              <th scope="col">Requests</th>
              <th scope="col" class="number">
                Kept
              </th>
              <th scope="col" class="number">
                Limit
              </th>
              <th scope="col" class="number">
                Dropped
              </th>
              <th scope="col">Reaches back to</th>
            </tr>
          </thead>
          <tbody>
            <Kept title="Succeeded in time" retention={ordinary} />
            <Kept title="Failed, aborted or overtime" retention={troubled} />
          </tbody>
        </table>
        <p class="foot">
          The overview counts dropped requests too. A filter or an id searches the files, so it
          finds any request that is still in them.
          {pipe &&
            ` A pipe cannot be read again, so its newest ${formatBytes(pipe.limitBytes)} are kept for that; ${plural(pipe.droppedRecords, 'older record')} dropped.`}
        </p>
      </section>
    </>
  );
}

function Kept({ title, retention }: { title: string; retention: Retention }): VNode {
  const { kept, limit, dropped, since } = retention;
  return (
    <tr>
      <td class="name">{title}</td>
      <td class="number" data-label="Kept">
        {formatCount(kept)}
      </td>
      <td class="number" data-label="Limit">
        {formatCount(limit)}
      </td>
      <td class="number" data-label="Dropped">
        {formatCount(dropped)}
      </td>
      <td data-label="Back to">
        {since === undefined ? 'The start of the logs' : formatMoment(since)}
      </td>
    </tr>
  );
}
