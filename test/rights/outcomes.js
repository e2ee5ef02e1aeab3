// What a statement gives, in a form that is the same for PostgreSQL and the server.
const AS_TEXT = { getTypeParser: () => (text) => text };

let preparedCount = 0;

/** The rows of its last part, else its tag, else its SQLSTATE. A plan is each server's own, and so is left out. */
export async function outcomeOf(client, written) {
  const text = written.replaceAll('#', `p${++preparedCount}`);
  try {
    const { command, rowCount, rows, fields } = [
      await client.query({ text, rowMode: 'array', types: AS_TEXT }),
    ]
      .flat()
      .at(-1);
    if (command === 'EXPLAIN') return command;
    return fields.length > 0 ? rows.map((row) => row.join('|')) : [command, rowCount ?? []].flat().join(' ');
  } catch (error) {
    return { error: error.code };
  }
}

/** By role. Nothing stays changed. */
export async function outcomesOf(clients, entry) {
  const outcomes = {};
  for (const [role, client] of Object.entries(clients)) {
    await client.query('begin');
    outcomes[role] = await outcomeOf(client, entry);
    await client.query('rollback');
  }
  return outcomes;
}

/** The steps of a story. One that starts with `name:` is sent by that role's connection, and any other by the admin's. */
export async function outcomesOfStory(connect, steps) {
  const [clients, outcomes] = [new Map(), []];
  for (const step of steps) {
    const [, role, text] = /^(?:(\w+): )?(.*)$/s.exec(step);
    if (!clients.has(role)) clients.set(role, await connect(role).catch((error) => error));
    const client = clients.get(role);
    outcomes.push([step, client instanceof Error ? { error: client.code } : await outcomeOf(client, text)]);
    if (client instanceof Error) clients.delete(role);
  }
  for (const client of clients.values()) await client.end();
  return outcomes;
}
