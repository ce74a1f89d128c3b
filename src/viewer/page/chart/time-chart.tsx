import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { formatCount, formatDuration, plural } from '../../../logs/figures.js';
import type { Chart } from '../../../logs/model/timeline.js';
import { hereWith, navigate } from '../navigation.js';
import { useTheme } from '../shell/theme.js';
import { formatPeriod } from '../times.js';
import { type Plotted, type Strip, dataOf, isWideSpread, optionsOf } from './plot-options.js';

const RANKS = ['p50', 'p95', 'p99'] as const;

interface Props extends Plotted {
  readonly strips: readonly Strip[];
  /** What is counted. */
  readonly noun: string;
  /** Says what a click does. */
  readonly hint: string;
  readonly onPick: (bar: { from: number; to: number; time: number }) => void;
}

/** Strips on one time axis. Dragging across them sets the range of every screen. */
export function TimeChart(props: Props): VNode {
  const { chart, mark, strips, noun, hint } = props;
  const frame = useRef<HTMLDivElement>(null);
  const plots = useRef<uPlot[]>([]);
  const latest = useRef(props);
  latest.current = props;
  const [bar, setBar] = useState<number | undefined>(undefined);
  const theme = useTheme();

  useLayoutEffect(() => {
    const element = frame.current!;
    plots.current = strips.map((strip) => {
      const options = optionsOf(strip, strip === strips.at(-1), element, () => latest.current);
      options.hooks!.setCursor = [(plot) => setBar(plot.cursor.idx ?? undefined)];
      options.hooks!.setSelect = [(plot) => takeRange(plot, plots.current, latest.current.chart)];
      const plot = new uPlot(options, dataOf(strip, latest.current.chart), element);
      plot.over.addEventListener('click', () => pick(plot, latest.current));
      return plot;
    });
    const observer = new ResizeObserver(() => {
      for (const plot of plots.current) {
        plot.setSize({ width: element.clientWidth, height: plot.height });
      }
    });
    observer.observe(element);
    return () => {
      observer.disconnect();
      for (const plot of plots.current) plot.destroy();
    };
  }, [theme, isWideSpread(chart)]);

  useLayoutEffect(() => {
    strips.forEach((strip, index) => plots.current[index]!.setData(dataOf(strip, chart)));
  }, [chart, mark]);

  const pointed = bar !== undefined && bar < chart.requests.length ? bar : undefined;
  const step = stepName(chart.stepMs);
  const medians = chart.p50Ms.filter((ms) => ms !== null);
  const [least, most] = [Math.min(...medians), Math.max(...medians)].map(formatDuration);
  return (
    <figure class="over-time">
      <figcaption>
        <span>
          {pointed === undefined
            ? `Per ${step}. Drag to choose a range; ${hint}.`
            : caption(chart, pointed, noun)}
        </span>
        <span class="ranks">
          {RANKS.map((rank) => {
            const ms = pointed === undefined ? null : chart[`${rank}Ms`][pointed]!;
            return (
              <span key={rank} class={`key ${rank}`}>
                {rank} {ms !== null && formatDuration(ms)}
              </span>
            );
          })}
          <span class="key bad">errors</span>
          <span class="key slow">overtime</span>
        </span>
      </figcaption>
      <div
        ref={frame}
        role="img"
        aria-label={`Latency over time, per ${step}. The median lies between ${least} and ${most}.`}
      />
    </figure>
  );
}

function caption(
  { start, stepMs, requests, errors, overtime }: Chart,
  bar: number,
  noun: string,
): string {
  const period = formatPeriod(start + bar * stepMs, start + (bar + 1) * stepMs);
  return `${period}: ${plural(requests[bar]!, noun)}, ${plural(errors[bar]!, 'error')}, ${formatCount(overtime[bar]!)} overtime`;
}

function stepName(ms: number): string {
  const units = { day: 86_400_000, hour: 3_600_000, minute: 60_000, second: 1000 };
  const [unit, size] = Object.entries(units).find((entry) => ms >= entry[1])!;
  return ms === size ? unit : plural(ms / size, unit);
}

function pick(plot: uPlot, { chart: { start, stepMs, blurMs }, onPick }: Props): void {
  const { idx, left } = plot.cursor;
  if (idx == null) return;
  onPick({
    from: Math.floor(start + idx * stepMs - blurMs),
    to: Math.ceil(start + (idx + 1) * stepMs + blurMs),
    time: Math.round(plot.posToVal(left!, 'x') / stepMs) * stepMs,
  });
}

/** Widened to whole bars. It is a step in the history, so that Back zooms out again. */
function takeRange(plot: uPlot, all: readonly uPlot[], { stepMs }: Chart): void {
  const { left, width } = plot.select;
  if (width <= 0) return;
  const from = Math.floor(plot.posToVal(left, 'x') / stepMs) * stepMs;
  const to = Math.ceil(plot.posToVal(left + width, 'x') / stepMs) * stepMs;
  for (const each of all) each.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
  const address = hereWith({ from, to });
  if (address !== hereWith({})) navigate(address);
}
