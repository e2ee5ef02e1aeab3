# ADBC: Arrow tables in and out, which travel as binary COPY.
from datetime import date
from pathlib import Path

from adbc_driver_postgresql import dbapi


def show(title, rows):
    print("--", title)
    for row in rows:
        print(*row, sep="|")


with dbapi.connect("postgresql://") as db, db.cursor() as cursor:
    [catalog] = db.adbc_get_objects(catalog_filter="tsql", db_schema_filter="public").read_all().to_pylist()
    show("tables", sorted([t["table_name"]] for t in catalog["catalog_db_schemas"][0]["db_schema_tables"]))
    show("columns", [[field.name, field.type] for field in db.adbc_get_table_schema("meters")])

    cursor.execute("select meter, sum(kwh) from meters where day >= $1 group by 1 order by 1", [date(2024, 3, 4)])
    show("totals", cursor.fetchall())

    cursor.execute("select * from meters order by day, meter")
    table = cursor.fetch_arrow_table()
    show("rows", [row.values() for row in table.to_pylist()])

    cursor.adbc_ingest("from_arrow", table, temporary=True)
    cursor.execute("select * from from_arrow order by day, meter")
    show("written", cursor.fetchall())

    print("-- types")
    for line in (Path(__file__).parent.parent / "types.txt").read_text("utf8").splitlines():
        name, text = line.split("|")
        cursor.execute(f"select '{text}'::{name}")
        column = cursor.fetch_arrow_table()[0]
        print(name, column.type, column.to_pylist(), sep="|")
