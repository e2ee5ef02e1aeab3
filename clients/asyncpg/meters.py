# asyncpg: a pool, a cursor, binary COPY, a timeout, and every type in binary.
import asyncio
from datetime import date
from pathlib import Path

import asyncpg


def show(title, rows):
    print("--", title)
    for row in rows:
        print(*row, sep="|")


async def main():
    async with asyncpg.create_pool(min_size=2, max_size=3) as pool:
        total = "select meter, sum(kwh) from meters where day >= $1 and meter = any($2) group by 1"
        meters = await pool.fetch("select distinct meter from meters order by 1")
        show("totals", await asyncio.gather(*(pool.fetchrow(total, date(2024, 3, 4), [m]) for [m] in meters)))

        async with pool.acquire() as db, db.transaction():
            rows = [row async for row in db.cursor("select * from meters order by day, meter", prefetch=7)]
            show("rows", rows)
            await db.execute("create temp table copied (meter text, day date, kwh double precision)")
            await db.copy_records_to_table("copied", records=rows[:20])
            await db.executemany("insert into copied values ($1, $2, $3)", rows[20:])
            show("written", await db.fetch("select * from copied order by day, meter"))

        try:
            await pool.execute("select pg_sleep(600)", timeout=0.3)
        except asyncio.TimeoutError:
            show("after the timeout", await pool.fetch("select count(*) from meters"))

        print("-- types")
        for line in (Path(__file__).parent.parent / "types.txt").read_text("utf8").splitlines():
            name, text = line.split("|")
            value = await pool.fetchval(f"select '{text}'::{name}")
            print(name, repr(value), await pool.fetchval(f"select $1::{name}::text", value), sep="|")


asyncio.run(main())
