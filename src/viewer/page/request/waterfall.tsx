import type { VNode } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { formatCount } from '../../../logs/figures.js';
import { whyNoCalls } from '../../../logs/model/request-summary.js';
import { type Row, flatten, toRows } from '../../../logs/model/trace-rows.js';
import type { Trace } from '../../../logs/model/trace.js';
import { type Keys, useKeys } from '../keyboard.js';
import { setQuery } from '../navigation.js';
import { Details } from './details.js';
import { TimeAxis } from './time-axis.js';
import { WaterfallRow } from './waterfall-row.js';

const ROWS_AT_ONCE = 500;
/** Browsers refuse to rewrite the address as fast as a held key repeats. */
const LINK_DELAY_MS = 150;

export function Waterfall(props: { trace: Trace; linkedKey: string | undefined }): VNode {
  const { trace, linkedKey } = props;
  const tops = useMemo(() => toRows(trace, { foldRuns: true }), [trace]);
  const [toggled, setToggled] = useState(() => runsAround(tops, linkedKey));
  const [selectedKey, setSelectedKey] = useState(linkedKey);
  const [zoomKey, setZoomKey] = useState<string | undefined>(undefined);
  const [wanted, setWanted] = useState(ROWS_AT_ONCE);
  const tree = useRef<HTMLDivElement>(null);

  // Runs of repeated calls start folded, and everything else unfolded.
  const isOpen = (row: Row): boolean => (row.type === 'run') === toggled.has(row.key);
  const shown = useMemo(() => flatten(tops, isOpen), [tops, toggled]);
  const at = Math.max(
    shown.findIndex(({ row }) => row.key === selectedKey),
    0,
  );
  const { row: selected, parent } = shown[at]!;
  const zoomed = shown.find(({ row }) => row.key === zoomKey)?.row;
  const axis = zoomed ? TimeAxis.around(zoomed) : new TimeAxis(0, trace.durationMs);
  const count = Math.max(wanted, at + 1);

  useEffect(() => {
    if (selectedKey === undefined) return undefined;
    tree.current!.querySelector('[aria-selected=true]')?.scrollIntoView({ block: 'nearest' });
    const timer = setTimeout(() => setQuery({ span: selectedKey }), LINK_DELAY_MS);
    return () => clearTimeout(timer);
  }, [selectedKey]);

  const toggle = ({ key }: Row): void => {
    const next = new Set(toggled);
    if (!next.delete(key)) next.add(key);
    setToggled(next);
    setSelectedKey(key);
  };
  const select = (row: Row | undefined): void => {
    if (row) setSelectedKey(row.key);
    tree.current!.focus({ preventScroll: true });
  };
  const zoom = ({ key }: Row): void => setZoomKey(key === zoomKey ? undefined : key);
  const hasChildren = selected.children.length > 0;
  const treeKeys = {
    ArrowDown: () => select(shown[at + 1]?.row),
    ArrowUp: () => select(shown[at - 1]?.row),
    ArrowLeft: () => (hasChildren && isOpen(selected) ? toggle(selected) : select(parent)),
    ArrowRight: () =>
      hasChildren && !isOpen(selected) ? toggle(selected) : select(selected.children[0]),
    Home: () => select(shown[0]!.row),
    End: () => select(shown[Math.min(count, shown.length) - 1]!.row),
  } satisfies Keys;
  useKeys({ ...treeKeys, j: treeKeys.ArrowDown, k: treeKeys.ArrowUp, z: () => zoom(selected) });

  const ticks = axis.ticks();
  const noCalls = whyNoCalls(trace);
  return (
    <div class="request">
      <section class="card waterfall">
        <div class="lane axis">
          <span>
            Call
            {zoomed && (
              <button type="button" class="link" onClick={() => setZoomKey(undefined)}>
                Zoom out
              </button>
            )}
          </span>
          <span class="took">Duration</span>
          <div class="track" aria-hidden="true">
            {ticks.map(({ ms, label }) => (
              <span key={ms} style={axis.place(ms)}>
                {label}
              </span>
            ))}
          </div>
        </div>
        <div
          ref={tree}
          class="rows"
          role="tree"
          aria-label="Waterfall"
          aria-activedescendant={`row-${at}`}
          tabIndex={0}
        >
          <div class="lane grid" aria-hidden="true">
            <div class="track">
              {ticks.map(({ ms }) => (
                <span key={ms} style={axis.place(ms)} />
              ))}
            </div>
          </div>
          {shown.slice(0, count).map((placed, index) => (
            <WaterfallRow
              key={placed.row.key}
              id={`row-${index}`}
              placed={placed}
              axis={axis}
              isOpen={isOpen(placed.row)}
              isSelected={index === at}
              onSelect={select}
              onToggle={toggle}
              onZoom={zoom}
            />
          ))}
        </div>
        {shown.length > count && (
          <button type="button" class="more" onClick={() => setWanted(count + ROWS_AT_ONCE)}>
            Show more of the remaining {formatCount(shown.length - count)} rows
          </button>
        )}
        {noCalls && <p class="foot">{noCalls}</p>}
        <p class="foot legend">
          <span>
            <i class="bar" /> In the call
          </span>
          <span>
            <i class="bar">
              <i class="wait" />
            </i>{' '}
            Awaiting
          </span>
          <span>
            <i class="bar bad" /> Failed
          </span>
          {trace.spans.some((span) => span.folds) && (
            <span>
              <i class="bar folded" /> Repeats, first to last
            </span>
          )}
          <span>
            <i class="threshold" /> Threshold
          </span>
          <span>
            <i class="dot" /> Message
          </span>
          <span class="hint">Double-click a row to zoom</span>
        </p>
      </section>
      <Details row={selected} trace={trace} />
    </div>
  );
}

/** The folded runs that hide a row which the address names. */
function runsAround(tops: readonly Row[], key: string | undefined): Set<string> {
  const parents = new Map(flatten(tops, () => true).map(({ row, parent }) => [row.key, parent]));
  const runs = new Set<string>();
  for (let row = parents.get(key ?? ''); row; row = parents.get(row.key)) {
    if (row.type === 'run') runs.add(row.key);
  }
  return runs;
}
