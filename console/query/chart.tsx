import type { VNode } from 'preact';
import { useEffect, useMemo } from 'preact/hooks';
import Plot from 'uplot';
import 'uplot/dist/uPlot.min.css';
import { useSize, type Size } from '../common/hooks.js';
import { colourOf, useTheme } from '../common/theme.js';
import { chartData, type ChartData } from './chart-data.js';
import { TimeAxis } from './time-axis.js';
import type { Result } from './worksheet.js';

function optionsFor({ lines, timeZone }: ChartData, size: Size): Plot.Options {
  const rule = { stroke: colourOf('line'), width: 1 };
  const axis = { stroke: colourOf('muted'), grid: rule, ticks: rule };
  const precise = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 15 });
  const times = new TimeAxis(timeZone);
  return {
    ...size,
    padding: [12, 36, 0, 4],
    axes: [
      { ...axis, space: 80, ...times.options },
      {
        ...axis,
        values: (_, ticks) => ticks.map((tick) => precise.format(tick)),
        size: (_, labels) =>
          24 + 7.5 * Math.max(3, ...((labels as string[] | null) ?? []).map(({ length }) => length)),
      },
    ],
    series: [
      {
        label: timeZone ? `Time (${timeZone})` : 'Time',
        value: (_, seconds: number | null) => (seconds === null ? '--' : times.textOf(seconds)),
      },
      ...lines.map(({ label }, i): Plot.Series => ({
        label,
        stroke: colourOf(`c${i}`),
        width: 1.5,
        value: (_, value) => String(value ?? '--'),
      })),
    ],
  };
}

export function Chart({ result }: Readonly<{ result: Result }>): VNode {
  const [[frame, size], theme] = [useSize<HTMLDivElement>(), useTheme()];
  const data = useMemo(() => chartData(result), [result]);
  useEffect(() => {
    if (size.width === 0) return undefined;
    const plot = new Plot(
      optionsFor(data, size),
      [data.seconds, ...data.lines.map(({ values }) => values)],
      frame.current!,
    );
    // The legend's height is known only once the plot has its width.
    const fitting = requestAnimationFrame(() => {
      const legend = plot.root.querySelector('.u-legend')!;
      plot.setSize({ ...size, height: Math.max(100, size.height - legend.clientHeight - 8) });
    });
    return () => (cancelAnimationFrame(fitting), plot.destroy());
  }, [data, size, theme]);
  return (
    <>
      {data.notes.length > 0 && <p class="bar warning">{data.notes.join(' ')}</p>}
      <div
        class="chart"
        role="figure"
        aria-label="Chart. Drag to zoom in, and double-click to zoom out"
        ref={frame}
      />
    </>
  );
}
