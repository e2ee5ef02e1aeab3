import type { VNode } from 'preact';
import type { JobRecord } from '../../server/http/api.js';
import { counted, formatDuration, px } from '../common/format.js';

type Stage = JobRecord['stages'][number];

const [BOX_HEIGHT, GAP, INDENT] = [70, 14, 9];
const PLACES = {
  engine: 'engine',
  server: 'server',
  workers: 'worker threads',
  processes: 'child processes',
  cluster: 'cluster',
};

/** Stages run in order, so they stand in one column. An arrow that passes others runs down their left. */
export function StageGraph({
  stages,
  isRunning,
}: Readonly<{ stages: readonly Stage[]; isRunning: boolean }>): VNode {
  const links = stages.flatMap(({ inputs }, to) => inputs.map((input) => [input - 1, to] as const));
  const far = links.filter(([from, to]) => to - from > 1);
  const left = far.length === 0 ? 0 : INDENT * (Math.min(far.length, 5) + 1);
  const topOf = (i: number): number => i * (BOX_HEIGHT + GAP);
  const pathOf = (link: (typeof links)[number]): string => {
    const [from, to] = link;
    if (to - from === 1) return `M${left + 24} ${topOf(to) - GAP}v${GAP}m-4 -5l4 5l4 -5`;
    return `M${left} ${topOf(from) + BOX_HEIGHT * 0.65}H${1 + INDENT * (far.indexOf(link) % 5)}V${topOf(to) + BOX_HEIGHT * 0.35}H${left}m-5 -4l5 4l-5 4`;
  };
  return (
    <div class="stages" style={{ paddingLeft: px(left) }}>
      <svg aria-hidden="true">
        {links.map((link) => (
          <path d={pathOf(link)} />
        ))}
      </svg>
      <ul aria-label="Stages">
        {stages.map(({ title, place, inputs, rows, tasks, finishedTasks, milliseconds }, i) => (
          <li
            style={{ height: px(BOX_HEIGHT), marginBottom: px(GAP) }}
            title={`${title}${inputs.length > 0 ? `; reads stage ${inputs.join(', ')}` : ''}`}
          >
            <strong class="clipped">
              {i + 1}. {title}
            </strong>
            <span class="muted clipped">
              {[
                PLACES[place],
                ...(milliseconds > 0 ? [counted(rows, 'row'), formatDuration(milliseconds)] : []),
              ].join(' · ')}
            </span>
            <span class="muted">
              <progress
                aria-label="Tasks"
                max={tasks || 1}
                {...(isRunning && finishedTasks === 0 ? {} : { value: finishedTasks })}
              />{' '}
              {finishedTasks} of {counted(tasks, 'task')}
            </span>
          </li>
        ))}
      </ul>
    </div>
  );
}
