import type { VNode } from 'preact';
import type { Status } from '../../api.js';
import { formatBytes } from '../../../logs/figures.js';
import { HOW_TO_GET_JSON, describeSkipped, textLogs } from '../../../logs/tally.js';
import { useTitle } from '../navigation.js';
import { Empty } from '../parts/empty.js';

const FILE_EXPORTER = `{
  "exporters": [
    { "type": "file", "path": "logs/app.jsonl" }
  ]
}`;

/** Whatever keeps the screen below from telling the whole story. */
export function Notices({ status, isLost }: { status: Status; isLost: boolean }): VNode {
  const { logs, reading, pipe } = status;
  const problems = [status.problem ?? [], ...logs.map((log) => log.problems)].flat();
  const text = logs.some((log) => log.records > 0) ? textLogs(logs) : [];
  return (
    <>
      {isLost && (
        <p class="notice bad" role="alert">
          <strong>The viewer has stopped.</strong> Run <code>overtime view</code> again, and this
          page will carry on.
        </p>
      )}
      {reading && !isLost && (
        <p class="notice reading">
          <strong>Reading the logs</strong>
          <progress aria-label="Reading the logs" value={reading.done} max={reading.total} />
          {formatBytes(reading.done)}
          {reading.total ? ` of ${formatBytes(reading.total)}` : ''}
        </p>
      )}
      {problems.length > 0 && (
        <p class="notice bad">
          <strong>Not read to the end.</strong> {problems.join('; ')}
        </p>
      )}
      {!!pipe?.droppedRecords && (
        <p class="notice">
          Only the newest {formatBytes(pipe.limitBytes)} of a pipe are kept. A range, a search, who
          is hit, Errors and Changes cover just those.
        </p>
      )}
      {text.length > 0 && (
        <p class="notice slow">
          <strong>Text format in {text.join(', ')}.</strong> {HOW_TO_GET_JSON}
        </p>
      )}
    </>
  );
}

export function NoRecords({ status: { logs, live, reading } }: { status: Status }): VNode {
  const isText = textLogs(logs).length > 0;
  const isWaiting = live || reading !== undefined;
  let title = isWaiting ? 'Waiting for the first record' : 'The input had no records';
  if (isText) title = 'These logs are in the text format';
  useTitle(title);
  const skipped = describeSkipped(logs);
  return (
    <Empty title={title}>
      <p>
        The viewer reads JSON lines. To get them, add the file exporter to{' '}
        <code>postsharp.config.json</code>:
      </p>
      <pre>{FILE_EXPORTER}</pre>
      <p>
        Or set <code>"format": "json"</code> on the console exporter, and pipe the output into{' '}
        <code>overtime view</code>.
      </p>
      {skipped && <p>{skipped}.</p>}
    </Empty>
  );
}
