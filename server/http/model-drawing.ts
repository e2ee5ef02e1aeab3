// Finds where a model's objects are: by its position points, else by a diagram, else by a layout of its connections.
import type { LoadedModel } from '../../catalog/loaded-model.js';
import { SqlError } from '../../src/errors.js';
import {
  draw,
  graphOf,
  positionedShare,
  type Drawing,
  type Positions,
  type Source,
} from '../../src/grid/drawing.js';
import { DRAWN_EQUIPMENT_MAX } from '../../src/limits.js';
import { valueOrNew } from '../../src/names.js';
import type { Value } from '../../src/values/types.js';
import type { Identity } from '../activity/activity.js';
import type { Database } from '../database.js';
import { asking, type Ask } from './own-rows.js';

/** With fewer positions than this, most of a drawing would be guessed. */
const POSITIONED_SHARE_MIN = 0.25;

const POINTS = (owners: string): string => `
  select o.id, p.xPosition, p.yPosition from (${owners}) o join PositionPoint p on p.Location = o.location
  order by 1, p.Location, p.groupNumber, p.sequenceNumber, p.mRID`;

/** Each object's first figure in the diagram that has the most. Where y grows downward, it is turned over. */
const DIAGRAM = `
  with chosen as (select Diagram from DiagramObject group by 1 order by count(distinct IdentifiedObject) desc, 1 limit 1),
  figures as (
    select IdentifiedObject as id, min(mRID) as figure from DiagramObject
    where Diagram is not distinct from (select * from chosen) group by 1)
  select id, xPosition, yPosition, (select orientation from Diagram where mRID = (select * from chosen)) = 'negative'
  from figures join DiagramObjectPoint p on p.DiagramObject = figure order by 1, sequenceNumber, p.mRID`;

function positionsIn(rows: readonly Value[][]): Map<string, number[]> {
  const positions = new Map<string, number[]>();
  for (const [id, ...rest] of rows as [string, Value, Value, Value?][]) {
    const [x = NaN, y = NaN] = rest.map((value) => (value === null || value === '' ? NaN : Number(value)));
    if (!Number.isFinite(x + y)) continue;
    valueOrNew(positions, id, () => []).push(x, rest[2] === true ? -y : y);
  }
  return positions;
}

/** CGMES refers from the Location to the equipment. */
async function readPoints(ask: Ask): Promise<Map<string, number[]>> {
  const { columns } = await ask('select * from Location limit 0');
  const back = columns.find(({ name }) => name === 'PowerSystemResources');
  const owners = [
    'select mRID as id, Location as location from PowerSystemResource',
    ...(back
      ? [`select ${back.type.kind === 'array' ? `unnest(${back.name})` : back.name}, mRID from Location`]
      : []),
  ];
  return positionsIn((await ask(POINTS(owners.join(' union ')))).rows);
}

const drawings = new WeakMap<LoadedModel, Map<unknown, Promise<Drawing>>>();

export function modelDrawing(
  database: Database,
  user: Identity,
  schema: string,
  wanted: unknown,
): Promise<Drawing> {
  const model = database.catalog.modelIn(schema)?.model;
  if (!model) throw new SqlError('undefinedObject', `schema "${schema}" has no model`);
  // Drawings are kept for all users.
  database.actorFor(user).requireModel(database.catalog.requireSchema(schema).name);
  const { network } = model.grid();
  if (network.kinds.length > DRAWN_EQUIPMENT_MAX)
    throw new SqlError(
      'programLimitExceeded',
      `a model with more than ${DRAWN_EQUIPMENT_MAX} pieces of equipment is not drawn`,
    );
  const key = ['points', 'diagram', 'topology'].find((choice) => choice === wanted);

  const make = async (ask: Ask): Promise<Drawing> => {
    const stated = { points: await readPoints(ask), diagram: positionsIn((await ask(DIAGRAM)).rows) };
    const lookUp =
      (choice: keyof typeof stated): Positions =>
      (label) =>
        stated[choice].get(network.labels.idOf(label));
    const shares = (['points', 'diagram'] as const).map(
      (choice) => [choice, positionedShare(network, lookUp(choice))] as const,
    );
    const sources: Source[] = [
      ...shares.filter(([, share]) => share > 0).map(([choice]) => choice),
      'topology',
    ];
    const source =
      sources.find((source) => source === key) ??
      shares.find(([, share]) => share >= POSITIONED_SHARE_MIN)?.[0] ??
      'topology';
    if (source !== 'topology') return { ...draw(network, lookUp(source)), source, sources };
    const positions = await database.parts.queryWorkers.run('layOut', graphOf(network));
    const laidOut: Positions = (label) =>
      Number.isFinite(positions[2 * label]) ? [positions[2 * label]!, positions[2 * label + 1]!] : undefined;
    return { ...draw(network, laidOut), source, sources };
  };
  const known = valueOrNew(drawings, model, () => new Map<unknown, Promise<Drawing>>());
  return valueOrNew(known, key, () => {
    const drawing = asking(database, user, schema, make);
    drawing.catch(() => known.delete(key));
    return drawing;
  });
}
