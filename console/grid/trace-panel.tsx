import type { VNode } from 'preact';
import { queryRows } from '../common/client.js';
import { counted } from '../common/format.js';
import { useRequest, type Request } from '../common/hooks.js';
import { Awaited } from '../common/states.js';
import { ShapeList, type Item } from './shape-list.js';

export const DIRECTIONS = ['downstream', 'upstream', 'connected'] as const;

export type TraceRequest = Readonly<{ id: string; name: string; direction: (typeof DIRECTIONS)[number] }>;

const quoted = (text: string, mark: string): string => mark + text.replaceAll(mark, mark + mark) + mark;

const traceSql = (schema: string, { id, direction }: TraceRequest): string =>
  `select equipment, name, cim_class, depth, distance\nfrom ${schema === 'public' ? '' : `${quoted(schema, '"')}.`}cim_trace(${quoted(id, "'")}, '${direction}')\norder by depth, name`;

export const useTrace = (schema: string, asked: TraceRequest | undefined): Request<Item[] | undefined> =>
  useRequest(
    async () =>
      asked &&
      (await queryRows(traceSql(schema, asked))).map(([id, name = null, className]) => ({
        id: id!,
        name,
        className: className!,
      })),
    [asked],
  );

type Props = Readonly<{
  schema: string;
  asked: TraceRequest;
  trace: Request<Item[] | undefined>;
  onPick: (id: string) => void;
  onQuery: (sql: string) => void;
  onClear: () => void;
}>;

export function TracePanel({ schema, asked, trace, onPick, onQuery, onClear }: Props): VNode {
  const render = (items: Item[] | undefined): VNode => (
    <details>
      <summary>{counted(items!.length, 'piece')} of equipment</summary>
      <ShapeList label="Traced" items={items!} onPick={onPick} />
    </details>
  );
  return (
    <section class="trace" aria-label="Trace">
      <strong>
        {{ downstream: 'Downstream of', upstream: 'Upstream of', connected: 'Connected to' }[asked.direction]}{' '}
        {asked.name}
      </strong>
      <Awaited request={trace} what="Tracing" render={render} />
      <div class="row">
        <button onClick={() => onQuery(traceSql(schema, asked))}>Open as a query</button>
        <button onClick={onClear}>Clear</button>
      </div>
    </section>
  );
}
