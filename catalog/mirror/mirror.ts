import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { serialize } from 'pg-protocol';
import { quoteName } from '../../src/names.js';
import { SqlError, messageOf } from '../../src/errors.js';
import { CATALOG_QUERY_MILLISECONDS_MAX, CATALOG_ROWS_MAX } from '../../src/limits.js';
import type { ParameterValue } from '../../src/sql/bind/context.js';
import { untilAborted } from '../../src/until-aborted.js';
import { quoteLiteral } from '../../src/values/quoting.js';
import type { Catalog } from '../catalog.js';
import type { Counters } from '../counters.js';
import { builtFile } from '../../src/version.js';
import { BUILT_IN_ROLES, OWNER_ROLE } from '../rights-records.js';
import { newRole, type Role } from '../rights/roles.js';
import { ownFunctionsSql } from './own-functions.js';
import { readReplies, type MirrorResult } from './replies.js';
import { roleOf } from './rights-shadows.js';
import { SETUP_SQL } from './setup.js';
import { sqlBetween, shadowsOf, type Shadows } from './shadows.js';
import { withWidenedColumns } from './widened-columns.js';
import { readsViewTexts } from './view-texts.js';
import type { MirrorJob, MirrorReply } from './worker.js';

/** The user, catalog and settings of the connection that sent a query. */
export type MirrorClient = Readonly<{
  /** All that exist, with the next two. */
  roles: readonly Role[];
  user: string;
  /** After SET ROLE. The user is a member of it. */
  role?: string;
  catalog: Catalog;
  settings: Readonly<Record<string, string>>;
}>;

export type MirrorQuery = Readonly<{
  text: string;
  /** Where the text starts in the client's query. */
  position?: number;
  /** 0 leaves a type to be inferred. */
  parameterOids: readonly number[];
  /** Without values, the query is only described. */
  values?: readonly ParameterValue[];
  areBinary?: readonly boolean[];
}>;

type Instance = {
  readonly worker: Worker;
  readonly ready: Promise<unknown>;
  shadows: Shadows | undefined;
  /** The time zone of the last client that asked for a view's text. Before the first, no view is parsed. */
  viewZone?: string;
};

/**
 * A real PostgreSQL on a thread of its own, holding an empty shadow of each table. It answers `pg_catalog` and
 * `information_schema`, one statement at a time. All of its state can be made again, so a stuck one is simply ended.
 */
export class Mirror {
  private instance: Instance | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private isClosed = false;

  constructor(
    private readonly catalog: Catalog,
    private readonly counters: Counters,
  ) {}

  /** Gets ready ahead of the first query. A failure here shows when a client asks. */
  warmUp(): void {
    const client = { roles: [newRole('public')], user: 'public', catalog: this.catalog, settings: {} };
    if (!this.instance)
      this.query({ text: 'select', parameterOids: [] }, client, new AbortController().signal).catch(
        () => undefined,
      );
  }

  async query(query: MirrorQuery, client: MirrorClient, signal: AbortSignal): Promise<MirrorResult> {
    const turn = this.queue.then(() => this.exchange(query, client, signal));
    this.queue = turn.catch(() => undefined);
    // A client that gives up while it waits for its turn is answered at once.
    const replies = await untilAborted(turn, signal);
    const bytes = Buffer.from(replies.buffer, replies.byteOffset, replies.length);
    return withWidenedColumns(readReplies(bytes, query.position), query.areBinary);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.discard();
  }

  private async exchange(
    query: MirrorQuery,
    { roles, user, role, catalog, settings }: MirrorClient,
    signal: AbortSignal,
  ): Promise<Uint8Array> {
    signal.throwIfAborted();
    if (this.isClosed) throw new SqlError('adminShutdown', 'the server is stopping');
    const messages = messagesFor(query);
    const instance = (this.instance ??= startInstance());
    await this.guarded(instance.ready);
    signal.throwIfAborted();

    if (readsViewTexts(query.text)) instance.viewZone = settings.TimeZone;
    // The shadows are brought in step with the asking connection, so each sees its own uncommitted and temporary tables, and no other's.
    const shadows = shadowsOf(catalog, this.counters, roles, instance.viewZone);
    const update =
      (instance.shadows ? '' : SETUP_SQL + ownFunctionsSql()) +
      sqlBetween(instance.shadows ?? new Map(), shadows);
    instance.shadows = shadows;
    // A cancel does not stop this. Otherwise a client with a short timeout would start it over and over.
    if (update) await this.run(instance, { update });
    signal.throwIfAborted();
    const assignments = Object.entries(settings).map(
      ([name, value]) => `tsql_set_config(${quoteLiteral(name)}, ${quoteLiteral(value)}, true)`,
    );
    const nameOf = (name: string): string =>
      quoteName(name !== OWNER_ROLE && BUILT_IN_ROLES.includes(name) ? name : roleOf(name));
    const becoming = `SESSION AUTHORIZATION ${nameOf(user)}${role ? `; SET LOCAL ROLE ${nameOf(role)}` : ''}`;
    const prelude = `BEGIN; SELECT ${assignments.join(', ')}; SET LOCAL ${becoming}; SET TRANSACTION READ ONLY`;
    return this.run(instance, { prelude, messages }, signal);
  }

  private run({ worker }: Instance, job: MirrorJob, signal?: AbortSignal): Promise<Uint8Array> {
    worker.postMessage(job);
    const tooLong = new AbortController();
    const message = `canceling a query of the system catalogs after the limit of ${CATALOG_QUERY_MILLISECONDS_MAX / 1000} seconds`;
    const timer = setTimeout(
      () => tooLong.abort(new SqlError('queryCanceled', message)),
      CATALOG_QUERY_MILLISECONDS_MAX,
    );
    const answered = nextReply(worker).then((reply) =>
      'replies' in reply ? reply.replies : Promise.reject(new Error(reply.failure)),
    );
    return this.guarded(
      untilAborted(signal ? untilAborted(answered, signal) : answered, tooLong.signal),
    ).finally(() => clearTimeout(timer));
  }

  /** After any failure the instance's state is unknown, so the next query gets a new one. */
  private async guarded<T>(work: Promise<T>): Promise<T> {
    try {
      return await work;
    } catch (error) {
      await this.discard();
      throw error instanceof SqlError
        ? error
        : new SqlError('systemError', `the system catalogs could not answer: ${messageOf(error)}`);
    }
  }

  private async discard(): Promise<void> {
    const { instance } = this;
    this.instance = undefined;
    await instance?.worker.terminate();
  }
}

function startInstance(): Instance {
  const worker = new Worker(builtFile('bundle/mirror-worker.js'));
  // An error rejects the pending reply. Between queries it can be ignored.
  worker.on('error', () => undefined);
  return { worker, ready: nextReply(worker), shadows: undefined };
}

async function nextReply(worker: Worker): Promise<Exclude<MirrorReply, 'ready'>> {
  const done = new AbortController();
  const exited = once(worker, 'exit', { signal: done.signal }).then(() =>
    Promise.reject(new Error('its thread stopped')),
  );
  try {
    if (worker.threadId < 0) throw new Error('its thread stopped');
    const [reply] = (await Promise.race([once(worker, 'message', { signal: done.signal }), exited])) as [
      MirrorReply,
    ];
    return reply as Exclude<MirrorReply, 'ready'>;
  } finally {
    exited.catch(() => undefined);
    done.abort();
  }
}

function messagesFor({ text, parameterOids, values, areBinary = [] }: MirrorQuery): Uint8Array {
  const parse = serialize.parse({ text, types: [...parameterOids] });
  if (!values)
    return new Uint8Array(Buffer.concat([parse, serialize.describe({ type: 'S' }), serialize.sync()]));
  // The library asks for one format for all columns, in the message's last four bytes.
  const formats = Buffer.alloc(2 + 2 * areBinary.length);
  formats.writeUInt16BE(areBinary.length);
  areBinary.forEach((isBinary, i) => formats.writeUInt16BE(Number(isBinary), 2 + 2 * i));
  const bind = Buffer.concat([serialize.bind({ values: [...values] }).subarray(0, -4), formats]);
  bind.writeInt32BE(bind.length - 1, 1);
  const execute = serialize.execute({ rows: CATALOG_ROWS_MAX + 1 });
  return new Uint8Array(
    Buffer.concat([parse, bind, serialize.describe({ type: 'P' }), execute, serialize.sync()]),
  );
}
