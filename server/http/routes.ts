import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { JobRecord } from '../../catalog/history.js';
import { SqlError } from '../../src/errors.js';
import { JOBS_SHOWN_MAX, LOGIN_MESSAGE_BYTES_MAX, MESSAGE_BYTES_MAX } from '../../src/limits.js';
import { PRODUCT_VERSION, builtFile } from '../../src/version.js';
import type { Identity } from '../activity/activity.js';
import type { Database } from '../database.js';
import { requireTls } from '../login/password.js';
import type { ConnectionGate } from '../connection-gate.js';
import type { Jobs, Status } from './api.js';
import { HttpError } from '../wire/http.js';
import {
  SAFETY_HEADERS,
  failureOf,
  numberIn,
  readBody,
  refuseOtherSites,
  send,
  sendJson,
  statusOf,
  textIn,
  type Body,
} from './exchange.js';
import { Logins } from './logins.js';
import type { Metrics } from './metrics.js';
import { Worksheets } from './worksheets.js';

type Call = Readonly<{ user: Identity; body: Body; request: IncomingMessage; response: ServerResponse }>;

const FILES = new Map([
  ['/', ['index.html', 'text/html; charset=utf-8']],
  ['/console.js', ['console.js', 'text/javascript; charset=utf-8']],
  ['/console.css', ['console.css', 'text/css; charset=utf-8']],
]);
const UNCOUNTED_MAX = 500;
const PLAIN = 'text/plain; charset=utf-8';

export class Routes {
  private readonly logins: Logins;
  private readonly worksheets: Worksheets;
  private loadingMetrics: Promise<Metrics> | undefined;
  private readonly uncounted: JobRecord[] = [];

  /** By method and path. Each needs a login. What it gives is sent as JSON, unless it has answered itself. */
  private readonly calls: Readonly<Record<string, (call: Call) => unknown>> = {
    'GET /metrics': async ({ user, response }) => {
      // They name every source.
      if (user.role === 'restricted')
        throw new SqlError(
          'insufficientPrivilege',
          'permission denied: metrics are for admins and read-only users',
        );
      send(response, 200, ...(await (await this.metrics()).read()));
    },
    'GET /api/catalog': async ({ user }) =>
      (await import('./catalog-info.js')).catalogInfo(this.database, this.database.actorFor(user)),
    'GET /api/functions': async () => (await import('./catalog-info.js')).functionInfo(this.database),
    'GET /api/jobs': ({ user }) => this.jobs(user),
    'POST /api/query': ({ user, body, request, response }) =>
      this.worksheets.run(user, body, request, response),
    'POST /api/leave': ({ user, body }) => this.worksheets.leave(user, textIn(body, 'session')),
    'POST /api/cancel': ({ user, body }) => this.gate.activity.cancel(user, numberIn(body, 'id')),
    'POST /api/logout': ({ request }) => (this.logins.logOut(request), this.worksheets.logOut(request)),
    'POST /api/drawing': async ({ user, body }) => {
      const { modelDrawing } = await import('./model-drawing.js');
      return modelDrawing(this.database, user, textIn(body, 'schema'), body.source);
    },
    'POST /api/object': async ({ user, body }) => {
      const { objectInfo } = await import('./object-info.js');
      return objectInfo(this.database, user, textIn(body, 'schema'), textIn(body, 'id'));
    },
  };

  constructor(private readonly gate: ConnectionGate) {
    this.logins = new Logins(gate);
    this.worksheets = new Worksheets(gate);
    gate.activity.on('end', (record) => {
      if (this.uncounted.push(record) === UNCOUNTED_MAX) void this.metrics();
    });
  }

  /** It never rejects. */
  async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    for (const [name, value] of Object.entries(SAFETY_HEADERS)) response.setHeader(name, value);
    try {
      await this.route(request, response);
    } catch (error) {
      const reported = this.gate.reportable(error);
      if (response.headersSent) return void response.destroy();
      // The rest of a refused request is not worth reading.
      if (!request.complete) response.setHeader('Connection', 'close');
      sendJson(response, { error: failureOf(reported) }, statusOf(reported));
    }
  }

  close(): Promise<void> {
    return this.worksheets.close();
  }

  private get database(): Database {
    return this.gate.requireDatabase();
  }

  private async route(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { gate, logins } = this;
    const path = request.url!.replace(/\?.*/s, '');
    const method = request.method === 'HEAD' ? 'GET' : request.method!;
    refuseOtherSites(request, gate.access.isOpen);
    if (method === 'GET' && path === '/healthz') return send(response, 200, PLAIN, 'ok\n');
    if (method === 'GET' && path === '/readyz')
      return send(response, gate.state === 'ready' ? 200 : 503, PLAIN, `${gate.state}\n`);

    requireTls(gate, request.socket, 'Use https.');
    const [file, type] = (method === 'GET' && FILES.get(path)) || [];
    if (file) return send(response, 200, type!, await readFile(builtFile(`console/${file}`)));
    if (method === 'GET' && path === '/api/status')
      return sendJson(response, this.status(await logins.userOf(request)));
    if (method === 'POST' && path === '/api/login') {
      const body = await readBody(request, LOGIN_MESSAGE_BYTES_MAX);
      const credentials = { name: textIn(body, 'name'), password: textIn(body, 'password') };
      return sendJson(response, await logins.logIn(request, credentials));
    }

    const call = this.calls[`${method} ${path}`];
    if (!call) throw new HttpError(404, `there is no ${method} ${path}`);
    const user = await logins.userOf(request);
    if (!user) {
      // In the page, a browser would show a dialog of its own.
      response.setHeader('WWW-Authenticate', path === '/metrics' ? 'Basic realm="tsql-server"' : 'Bearer');
      throw new HttpError(401, 'log in first');
    }
    const body = method === 'POST' ? await readBody(request, MESSAGE_BYTES_MAX) : {};
    try {
      const result = await call({ user, body, request, response });
      if (!response.headersSent) sendJson(response, result);
    } catch (error) {
      if (error instanceof SqlError && error.fields.condition === 'insufficientPrivilege') {
        const caller = { user: user.name, address: request.socket.remoteAddress, door: 'console' } as const;
        gate.database.audit.record({
          event: 'refusal',
          ...caller,
          detail: error.message,
          query: `${method} ${path}`,
        });
      }
      throw error;
    }
  }

  /** The library takes tens of milliseconds to load, which a start does not wait for. */
  private async metrics(): Promise<Metrics> {
    const metrics = await (this.loadingMetrics ??= import('./metrics.js').then(
      (module) => new module.Metrics(this.gate),
    ));
    for (const record of this.uncounted.splice(0)) metrics.count(record);
    return metrics;
  }

  private status(user: Identity | undefined): Status {
    const { access, state, database } = this.gate;
    return {
      version: PRODUCT_VERSION,
      user: user && { name: user.name, role: user.role },
      needsLogin: !access.isOpen,
      isReady: state !== 'loading',
      loads: user ? database.loadsSeenBy(user) : [],
    };
  }

  private jobs(user: Identity): Jobs {
    const { activity, pools } = this.database;
    const jobs = activity.visibleTo(user).filter(({ id }, i) => i < JOBS_SHOWN_MAX || activity.jobs.has(id));
    return { jobs, loads: this.database.loadsSeenBy(user), pools };
  }
}
