import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { ask, askQuery } from '../support/http.js';
import { useServer } from '../support/server.js';
import { ADMIN, folderWithUsers } from '../support/users.js';

const CLOCK = fileURLToPath(new URL('../support/manual-clock.cjs', import.meta.url));
const MINUTE = 60_000;
const server = useServer(async () => ['--data-dir', await folderWithUsers()], {
  env: { NODE_OPTIONS: `--require ${JSON.stringify(CLOCK)}` },
});

let passed = 0;
function pass(milliseconds) {
  server.child.stdin.write(`${milliseconds}\n`);
  return server.printed(new RegExp(`passed ${(passed += milliseconds)}\\.`));
}

test("the console's session", async () => {
  const { session } = await askQuery(server, 'select 1', { keepsSession: true, login: ADMIN });
  const statusAfter = async (milliseconds) => {
    await pass(milliseconds);
    const body = { sql: 'select 1', session, keepsSession: true };
    return (await ask(server, '/api/query', { body, login: ADMIN })).status;
  };
  expect(await statusAfter(30 * MINUTE - 1)).toBe(200);
  expect(await statusAfter(30 * MINUTE - 1)).toBe(200);
  expect(await statusAfter(30 * MINUTE)).toBe(410);
});

// Real time passes too, so the first steps stay five minutes short.
test("the console's login", async () => {
  const { json } = await ask(server, '/api/login', { body: { name: ADMIN.user, password: ADMIN.password } });
  const statusAfter = async (milliseconds) => {
    await pass(milliseconds);
    return (await ask(server, '/api/jobs', { headers: { Authorization: `Bearer ${json}` } })).status;
  };
  expect(await statusAfter(715 * MINUTE)).toBe(200);
  expect(await statusAfter(715 * MINUTE)).toBe(200);
  expect(await statusAfter(720 * MINUTE + 1)).toBe(401);
});
