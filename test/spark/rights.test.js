import { expect, test } from 'vitest';
import { outcomeOf } from '../rights/outcomes.js';
import { fileOf } from '../support/files.js';
import { serve } from '../support/server.js';
import { direct, onSpark } from './support.js';

test("grants and policies hold for the cluster's tables, and no expression runs on a hidden row there", async () => {
  await direct(
    'create table lake_bills (town string, iban string) using parquet',
    "insert into lake_bills values ('north', '20'), ('south', 'DE89')",
  );
  const bills = fileOf('bills.csv', 'town,iban\nnorth,20\nsouth,DE89\n');
  const server = await serve(['--load', bills, ...onSpark()]);
  await server.query(
    "create role fenced login; create table towns as select 'north' as town; grant select on towns to fenced",
  );
  const client = await server.connect({ user: 'fenced' });
  for (const table of ['bills', 'lake_bills']) {
    expect(await outcomeOf(client, `select town from ${table}`)).toEqual({ error: '42501' });
    await server.query(`grant select (town) on ${table} to fenced; alter table ${table} enable row level security;
      create policy p on ${table} using (town in (select town from towns))`);
    expect(await outcomeOf(client, `select town, count(*) from ${table} group by 1`)).toEqual(['north|1']);
    expect(await outcomeOf(client, `select iban from ${table}`)).toEqual({ error: '42501' });
    await server.query(`grant select on ${table} to fenced`);
    expect(await outcomeOf(client, `select town from ${table} where iban::int > 10`)).toEqual(['north']);
  }
  await direct('drop table lake_bills');
});
