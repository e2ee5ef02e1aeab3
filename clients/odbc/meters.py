# psqlODBC, through pyodbc and unixODBC: catalog functions, parameters and paging by cursor.
import os
from datetime import date

import pyodbc


def show(title, rows):
    print("--", title)
    for row in rows:
        print(*row, sep="|")


login = "Server={PGHOST};Port={PGPORT};Database={PGDATABASE};Uid={PGUSER};Pwd={PGPASSWORD}".format(**os.environ)
db = pyodbc.connect("Driver={PostgreSQL Unicode};UseDeclareFetch=1;Fetch=7;" + login)
cursor = db.cursor()
show("tables", sorted([t.table_name] for t in cursor.tables(schema="public")))
show("columns", [[c.column_name, c.type_name, c.nullable] for c in cursor.columns("meters")])
show("key", [[k.column_name, k.pk_name] for k in cursor.primaryKeys("sites")])
show("indexes", [[i.index_name, i.column_name] for i in cursor.statistics("sites")])
show("foreign keys", cursor.foreignKeys(foreignTable="sites"))
show("row id", [[c.column_name] for c in cursor.rowIdColumns("sites")])

totals = "select meter, sum(kwh) from meters where day >= ? group by 1 order by 1"
show("totals", cursor.execute(totals, date(2024, 3, 4)))
rows = cursor.execute("select * from meters order by day, meter").fetchall()
show("rows", rows)
show("escapes", cursor.execute("select {fn ucase(min(meter))}, {fn year(min(day))} from meters where day > {d '2024-03-04'}"))

# The driver puts a savepoint around each statement, so the transaction outlives an error.
try:
    cursor.execute("select missing from meters")
except pyodbc.Error as error:
    show("error", [error.args[:1]])
cursor.execute("create temp table copied (meter text, day date, kwh double precision)")
cursor.executemany("insert into copied values (?, ?, ?)", rows)
db.commit()
show("written", cursor.execute("select * from copied order by day, meter"))
db.close()
