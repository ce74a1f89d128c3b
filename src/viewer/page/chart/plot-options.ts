import uPlot from 'uplot';
import type { Chart } from '../../../logs/model/timeline.js';
import { formatClock, formatDay } from '../times.js';

const DAY_MS = 86_400_000;
/** A single bar or two would fill the whole width. */
const MIN_BARS = 4;
/** Beyond this, the slowest would press the median flat on an even scale. */
const MAX_LINEAR_SPREAD = 20;
const WHOLE_STEPS = Array.from({ length: 12 }, (_, power) => 10 ** power).flatMap((ten) => [
  ten,
  2 * ten,
  5 * ten,
]);

export interface Strip {
  readonly height: number;
  /** Lines of latency, unless they have an `align`, which places a bar within its step. */
  readonly series: readonly {
    readonly field: 'requests' | 'errors' | 'overtime' | 'p50Ms' | 'p95Ms' | 'p99Ms';
    readonly tone: string;
    readonly align?: number;
  }[];
}

export const LATENCY: Strip = {
  height: 170,
  series: [
    { field: 'p99Ms', tone: 'p99' },
    { field: 'p95Ms', tone: 'p95' },
    { field: 'p50Ms', tone: 'p50' },
  ],
};
export const TRAFFIC: Strip = {
  height: 70,
  series: [{ field: 'requests', tone: 'all', align: 0 }],
};
/** Beside all requests they would be too small to see. */
export const TROUBLE: Strip = {
  height: 70,
  series: [
    { field: 'errors', tone: 'bad', align: -1 },
    { field: 'overtime', tone: 'slow', align: 1 },
  ],
};

export function dataOf(strip: Strip, chart: Chart): uPlot.AlignedData {
  const middles = chart.requests.map((_, bar) => chart.start + (bar + 0.5) * chart.stepMs);
  // Zero has no place on a logarithmic scale.
  const values = strip.series.map(({ field, align }) =>
    align === undefined ? chart[field].map((ms) => (ms === 0 ? 0.001 : ms)) : chart[field],
  );
  return [middles, ...values];
}

export function isWideSpread({ p50Ms, p99Ms }: Chart): boolean {
  const known = (values: (number | null)[]): number[] => values.filter((ms) => ms !== null);
  return Math.max(...known(p99Ms)) > Math.min(...known(p50Ms)) * MAX_LINEAR_SPREAD;
}

export interface Plotted {
  readonly chart: Chart;
  /** A time to mark with a line. */
  readonly mark?: number | undefined;
}

export function optionsOf(
  strip: Strip,
  hasTimeAxis: boolean,
  frame: HTMLElement,
  plotted: () => Plotted,
): uPlot.Options {
  const chart = (): Chart => plotted().chart;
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
  const isLatency = strip === LATENCY;
  const isLogarithmic = isLatency && isWideSpread(chart());
  const markColour = colour('text');
  const drawMark = ({ ctx, bbox, valToPos }: uPlot): void => {
    const { mark } = plotted();
    if (mark === undefined) return;
    ctx.fillStyle = markColour;
    ctx.fillRect(Math.round(valToPos(mark, 'x', true)), bbox.top, devicePixelRatio, bbox.height);
  };

  return {
    width: frame.clientWidth,
    height: strip.height + (hasTimeAxis ? 20 : 0),
    ms: 1,
    padding: [10, 24, hasTimeAxis ? 0 : 8, 0],
    legend: { show: false },
    cursor: {
      y: false,
      points: { show: false },
      drag: { x: true, setScale: false, dist: 6 },
      sync: { key: 'time' },
    },
    scales: {
      x: { range: timeRange },
      y: isLogarithmic
        ? { distr: 3, range: (_plot, min, max) => [min / 1.5, max * 1.2] }
        : { range: (_plot, _min, max) => [0, isLatency ? max * 1.1 || 1 : Math.max(max, 1)] },
    },
    axes: [
      {
        ...axis,
        show: hasTimeAxis,
        size: 28,
        space: 80,
        grid: { show: false },
        values: (_plot, times, _axis, _space, step) => times.map((time) => timeLabel(time, step)),
      },
      {
        ...axis,
        size: 64,
        space: isLatency ? 30 : 20,
        grid: { stroke: colour('line'), width: 1 },
        values: (_plot, values) => values.map(isLatency ? latencyLabel : compact.format),
        ...(!isLatency && { incrs: WHOLE_STEPS }),
        ...(isLogarithmic && {
          splits: (_plot, _axis, min, max) => logarithmicSplits(min, max),
          filter: (_plot, splits) => splits,
        }),
      },
    ],
    series: [
      {},
      ...strip.series.map(({ tone, align }): uPlot.Series => {
        const fill = colour(`${tone}-fill`);
        if (align !== undefined) {
          return { fill, width: 0, points: { show: false }, paths: bars(strip, align, chart) };
        }
        const points = { show: false, filter: lonePoints, size: 5, fill };
        return { stroke: fill, width: tone === 'p50' ? 2 : 1.5, points };
      }),
    ],
    hooks: { draw: [drawMark] },
  };
}

/** Given outright, since uPlot cannot tell the step of a single bar. */
function bars(strip: Strip, align: number, chart: () => Chart): uPlot.Series.PathBuilder {
  const share = strip.series.length === 1 ? 0.8 : 0.4;
  return uPlot.paths.bars!({
    disp: {
      x0: {
        unit: 1,
        values: (plot) =>
          Array.from(plot.data[0], (x) => x + ((align - 1) / 2) * share * chart().stepMs),
      },
      size: { unit: 1, values: () => [share * chart().stepMs] },
    },
  });
}

/** A value between two gaps makes no line. */
function lonePoints(plot: uPlot, series: number): number[] {
  const values = Array.from(plot.data[series]!);
  return values.flatMap((value, at) =>
    value != null && values[at - 1] == null && values[at + 1] == null ? at : [],
  );
}

function logarithmicSplits(min: number, max: number): number[] {
  const tens = Array.from({ length: 13 }, (_, power) => 10 ** (power - 3));
  const splits = max / min > 1000 ? tens : tens.flatMap((ten) => [ten, 3 * ten]);
  return splits.filter((ms) => ms >= min && ms <= max);
}

function latencyLabel(ms: number): string {
  const [amount, unit] = ms < 1000 ? [ms, 'ms'] : [ms / 1000, 's'];
  return `${Number(amount.toPrecision(3))} ${unit}`;
}

function timeLabel(time: number, step: number): string {
  const clock = formatClock(time);
  if (step < 1000 && time % 1000 !== 0) return '';
  if (step >= DAY_MS || clock === '00:00:00') return formatDay(time);
  return step >= 60_000 ? clock.slice(0, 5) : clock;
}

const compact = new Intl.NumberFormat('en-US', { notation: 'compact' });
