# psycopg 3: parameters, a named cursor, COPY both ways, and every type in binary.
from datetime import date
from pathlib import Path

import psycopg
from psycopg import sql

CLIENTS = Path(__file__).parent.parent


def show(title, rows):
    print("--", title)
    for row in rows:
        print(*row, sep="|")


with psycopg.connect() as db:
    totals = "select meter, sum(kwh) from meters where day >= %s group by 1 order by 1"
    show("totals", db.execute(totals, [date(2024, 3, 4)], prepare=True))

    with db.cursor(name="pages", binary=True) as cursor:
        cursor.itersize = 7
        show("rows", cursor.execute("select * from meters where kwh > %s order by day, meter", [0]))

    db.execute("create temp table copied (meter text, day date, kwh double precision)")
    with db.cursor().copy("copy copied from stdin (format csv, header)") as copy:
        copy.write((CLIENTS / "meters.csv").read_bytes())
    with db.cursor().copy("copy (select * from copied order by day, meter) to stdout (format binary)") as copy:
        copy.set_types(["text", "date", "float8"])
        show("written", copy.rows())
    db.commit()

    # The inner block is a savepoint.
    with db.transaction():
        try:
            with db.transaction():
                db.execute("select 1 / (count(*) - count(*)) from meters")
        except psycopg.Error as error:
            show("error", [[error.sqlstate]])
        show("after the error", db.execute("select count(*) from copied"))

    print("-- types")
    for line in (CLIENTS / "types.txt").read_text("utf8").splitlines():
        name, text = line.split("|")
        literal = sql.SQL("select {}::{}").format(text, sql.SQL(name))
        [value] = db.execute(literal, binary=True).fetchone()
        wrap = {"json": psycopg.types.json.Json, "jsonb": psycopg.types.json.Jsonb}.get(name)
        [back] = db.execute(f"select %b::{name}::text", [wrap(value) if wrap else value]).fetchone()
        print(name, repr(value), back, sep="|")
