import type { VNode } from 'preact';
import type { Breakdown } from '../../../activity/record.js';
import { formatCount, formatDuration } from '../../../logs/figures.js';
import { awaitTotals } from '../../../logs/model/folds.js';
import { describeRepeated } from '../../../logs/model/query-text.js';
import { describePart } from '../../../logs/model/trace-rows.js';
import { describeBlocker, selfShares } from '../../../logs/model/time-shares.js';
import type { Span } from '../../../logs/model/trace.js';
import { requestPath } from '../navigation.js';

const MAX_AWAITS = 8;

export function BreakdownShares(props: { breakdown: Breakdown; totalMs: number }): VNode {
  const { parts, repeated, blockedMs, blockedBy } = props.breakdown;
  const shares = parts.map((part) => ({ name: describePart(part), ms: part.ms }));
  const own = selfShares(props.breakdown).map(({ name, ms }) => ({
    name: name[0]!.toUpperCase() + name.slice(1),
    ms,
  }));
  return (
    <>
      <Shares shares={[...shares, ...own]} totalMs={props.totalMs} />
      {repeated && (
        <p class="repeated">
          Repeated: {describeRepeated(repeated)}, {formatDuration(repeated.ms)} in all.
        </p>
      )}
      {blockedMs > 0 && (
        <p class="blocked">
          Meanwhile the event loop was blocked for {formatDuration(blockedMs)}
          {blockedBy && ` by ${describeBlocker(blockedBy)}`}
          {blockedBy?.requestId && (
            <>
              , in <a href={requestPath(blockedBy.requestId)}>request {blockedBy.requestId}</a>
            </>
          )}
          .
        </p>
      )}
    </>
  );
}

/** The span's awaits, summed by what was awaited, longest first. */
export function AwaitShares({ span }: { span: Span }): VNode {
  const shares = [...awaitTotals(span)]
    .map(([name, { count, ms }]) => ({
      name: count > 1 ? `${name} ×${formatCount(count)}` : name,
      ms,
    }))
    .sort((a, b) => b.ms - a.ms);
  const rest = shares.splice(MAX_AWAITS);
  if (rest.length > 0) {
    shares.push({ name: `${rest.length} more`, ms: rest.reduce((sum, { ms }) => sum + ms, 0) });
  }
  return <Shares shares={shares} totalMs={span.durationMs} />;
}

function Shares(props: { shares: { name: string; ms: number }[]; totalMs: number }): VNode {
  return (
    <ul class="shares">
      {props.shares.map(({ name, ms }, index) => (
        <li key={index}>
          <span>{name}</span>
          <span>{formatDuration(ms)}</span>
          <span class="meter">
            <span style={{ width: `${Math.min(ms / (props.totalMs || 1), 1) * 100}%` }} />
          </span>
        </li>
      ))}
    </ul>
  );
}
