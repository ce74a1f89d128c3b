import type { VNode } from 'preact';
import type { Status } from '../../api.js';
import { formatCount, plural } from '../../../logs/figures.js';
import { countRecords, describeSkipped } from '../../../logs/tally.js';
import { inRange } from '../navigation.js';

/** Says on every screen what was read, kept, dropped and skipped. */
export function Footer({
  status: { logs, ordinary, troubled, running },
}: {
  status: Status;
}): VNode {
  const records = countRecords(logs);
  const dropped = ordinary.dropped + troubled.dropped;
  return (
    <footer>
      <span>{plural(records, 'record')} read</span>
      <span>
        {plural(ordinary.kept + troubled.kept + running, 'request')} kept,{' '}
        {dropped > 0 ? `${formatCount(dropped)} older ones dropped from the list` : 'none dropped'}
      </span>
      <span>{describeSkipped(logs) ?? 'No lines skipped'}</span>
      <a href={inRange('/logs')}>Details</a>
    </footer>
  );
}
