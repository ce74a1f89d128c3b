import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { formatCount, plural } from '../../../logs/figures.js';
import type { Chart } from '../../../logs/model/timeline.js';
import { navigate, withQuery } from '../navigation.js';
import { useTheme } from '../shell/theme.js';
import { formatClock, formatDay, formatPeriod } from '../times.js';

/** A short log keeps bars of a sensible width, with empty time before them. */
const MIN_BARS = 30;
const DAY_MS = 86_400_000;
const WHOLE_STEPS = Array.from({ length: 12 }, (_, power) => 10 ** power).flatMap((ten) => [
  ten,
  2 * ten,
  5 * ten,
]);

/** Errors and overtime have a strip of their own: beside all requests they would be too small to see. */
const STRIPS = [
  { height: 130, hasTimeAxis: false, series: [{ counts: 'requests', tone: 'all', align: 0 }] },
  {
    height: 100,
    hasTimeAxis: true,
    series: [
      { counts: 'errors', tone: 'bad', align: -1 },
      { counts: 'overtime', tone: 'slow', align: 1 },
    ],
  },
] as const;

interface Props {
  readonly chart: Chart;
  readonly service: string;
}

export function TrafficChart(props: Props): VNode {
  const { chart } = props;
  const frame = useRef<HTMLDivElement>(null);
  const plots = useRef<uPlot[]>([]);
  const latest = useRef(props);
  latest.current = props;
  const [bar, setBar] = useState<number | undefined>(undefined);
  const theme = useTheme();

  useLayoutEffect(() => {
    const element = frame.current!;
    plots.current = STRIPS.map((strip) => {
      const options = optionsOf(strip, element, () => latest.current.chart, setBar);
      const plot = new uPlot(options, dataOf(strip, latest.current.chart), element);
      plot.over.addEventListener('click', () => openBar(latest.current, plot.cursor.idx));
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
  }, [theme]);

  useLayoutEffect(() => {
    STRIPS.forEach((strip, index) => plots.current[index]!.setData(dataOf(strip, chart)));
  }, [chart]);

  const peak = formatCount(Math.max(...chart.requests));
  return (
    <figure class="traffic">
      <figcaption>{caption(chart, bar)}</figcaption>
      <div
        ref={frame}
        role="img"
        aria-label={`Requests, errors and overtime over time. At most ${peak} requests per ${stepName(chart.stepMs)}.`}
      />
    </figure>
  );
}

function caption({ start, stepMs, requests, errors, overtime }: Chart, bar?: number): string {
  if (bar === undefined || bar >= requests.length) {
    return `Requests per ${stepName(stepMs)}, with errors and overtime below. Click a bar for the requests around then.`;
  }
  const period = formatPeriod(start + bar * stepMs, start + (bar + 1) * stepMs);
  return `${period}: ${plural(requests[bar]!, 'request')}, ${plural(errors[bar]!, 'error')}, ${formatCount(overtime[bar]!)} overtime`;
}

function stepName(ms: number): string {
  const units = { day: DAY_MS, hour: 3_600_000, minute: 60_000, second: 1000 };
  const [unit, size] = Object.entries(units).find((entry) => ms >= entry[1])!;
  return ms === size ? unit : plural(ms / size, unit);
}

function openBar({ chart, service }: Props, bar: number | null | undefined): void {
  if (bar == null) return;
  const { start, stepMs, blurMs } = chart;
  const from = Math.floor(start + bar * stepMs - blurMs);
  const to = Math.ceil(start + (bar + 1) * stepMs + blurMs);
  navigate(withQuery('/requests', { service, from, to }));
}

function dataOf(strip: (typeof STRIPS)[number], chart: Chart): uPlot.AlignedData {
  const middles = chart.requests.map((_, bar) => chart.start + (bar + 0.5) * chart.stepMs);
  return [middles, ...strip.series.map(({ counts }) => chart[counts])];
}

function optionsOf(
  strip: (typeof STRIPS)[number],
  frame: HTMLElement,
  chart: () => Chart,
  onHover: (bar: number | undefined) => void,
): uPlot.Options {
  const colour = (name: string): string => {
    // Only a real property resolves `light-dark()`.
    frame.style.outlineColor = `var(--${name})`;
    return getComputedStyle(frame).outlineColor;
  };
  const axis = {
    stroke: colour('quiet'),
    font: `11px ${getComputedStyle(frame).fontFamily}`,
    ticks: { show: false },
  };
  const timeRange = (): [number, number] => {
    const { start, stepMs, requests } = chart();
    const end = start + requests.length * stepMs;
    return [Math.min(start, end - MIN_BARS * stepMs), end];
  };
  const timeLabel = (time: number, step: number): string => {
    const clock = formatClock(time);
    if (step >= DAY_MS || clock === '00:00:00') return formatDay(time);
    return step >= 60_000 ? clock.slice(0, 5) : clock;
  };
  // Given outright, since uPlot cannot tell the step of a single bar.
  const barShare = strip.series.length === 1 ? 0.8 : 0.4;
  const bars = (align: number): uPlot.Series.PathBuilder =>
    uPlot.paths.bars!({
      radius: 0.1,
      disp: {
        x0: {
          unit: 1,
          values: (plot) =>
            Array.from(plot.data[0], (x) => x + ((align - 1) / 2) * barShare * chart().stepMs),
        },
        size: { unit: 1, values: () => [barShare * chart().stepMs] },
      },
    });

  return {
    width: frame.clientWidth,
    height: strip.height,
    ms: 1,
    padding: [10, 24, strip.hasTimeAxis ? 0 : 10, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false }, sync: { key: 'traffic' } },
    scales: { x: { range: timeRange }, y: { range: (_plot, _min, max) => [0, Math.max(max, 1)] } },
    axes: [
      {
        ...axis,
        show: strip.hasTimeAxis,
        size: 28,
        space: 90,
        grid: { show: false },
        values: (_plot, times, _axis, _space, step) => times.map((time) => timeLabel(time, step)),
      },
      {
        ...axis,
        size: 56,
        space: 24,
        incrs: WHOLE_STEPS,
        grid: { stroke: colour('line'), width: 1 },
        values: (_plot, counts) => counts.map(compact.format),
      },
    ],
    series: [
      {},
      ...strip.series.map(({ tone, align }) => ({
        fill: colour(`${tone}-fill`),
        width: 0,
        points: { show: false },
        paths: bars(align),
      })),
    ],
    hooks: { setCursor: [(plot) => onHover(plot.cursor.idx ?? undefined)] },
  };
}

const compact = new Intl.NumberFormat('en-US', { notation: 'compact' });
