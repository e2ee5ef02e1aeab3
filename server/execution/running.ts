import { qualifiedName } from '../../catalog/catalog.js';
import { modelFunction } from '../../catalog/cim/model-functions.js';
import { isUsers } from '../../catalog/entry.js';
import type { Planned } from '../../src/sql/plan.js';
import type { StageServices } from '../../src/stages/stage-run.js';
import { StagedRunner } from '../../src/stages/staged-runner.js';
import type { StatementContext } from './context.js';
import { rowLocker } from './locking.js';

export function stageServices(context: StatementContext): StageServices {
  const { database, settings, notices, job, transaction, holds } = context;
  const { engine, queryWorkers: workers, scripts } = database.parts;
  return {
    engine,
    workers,
    scripts,
    givesNullOnError: settings.get('script_errors') === 'null',
    scriptTimeout: settings.milliseconds('script_timeout'),
    notice: notices.note,
    stages: job?.stages ?? [],
    tableFunction({ label, searchPath, role }) {
      const { actor, catalog } = context;
      return modelFunction(label, catalog, searchPath, holds, (schema) =>
        actor.as(role ?? actor.name).requireModel(schema),
      );
    },
    lastWriteTo: (table) => database.history.lastWriteTo(qualifiedName(table)),
    sortedSegments: ({ schema }) => holds.withSchema(schema!)?.sortedSegments(engine.store, database.packing),
    locker: rowLocker(context),
    noteReads: (query) => transaction.isolation.noteReads(query, settings.textStyle.timeZone),
  };
}

/** Runs the plan, with the stages that the engine cannot run itself. */
export async function runnerFor(context: StatementContext, plan: Planned<unknown>): Promise<StagedRunner> {
  const runner = await context.transaction.runnerFor(plan);
  const needsSnapshot = runner === context.database.engine && [...plan.relations].some(isUsers);
  return new StagedRunner(stageServices(context), runner, needsSnapshot);
}
