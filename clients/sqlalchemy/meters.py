# SQLAlchemy with pandas: reflection, read_sql and to_sql.
from datetime import date

import pandas as pd
import sqlalchemy as sa


def show(title, rows):
    print("--", title)
    for row in rows:
        print(*row, sep="|")


engine = sa.create_engine("postgresql+psycopg://")
schema = sa.MetaData()
schema.reflect(engine, views=True)
meters = schema.tables["meters"]
show("tables", [[name] for name in sorted(schema.tables)])
show("columns", [[c.name, c.type, c.nullable, c.primary_key] for c in meters.c])
show("key", [[c.name, c.type, c.nullable, c.primary_key, c.comment] for c in schema.tables["sites"].c])

totals = sa.select(meters.c.meter, sa.func.sum(meters.c.kwh)).where(meters.c.day >= date(2024, 3, 4))
show("totals", pd.read_sql(totals.group_by(meters.c.meter).order_by(meters.c.meter), engine).values)

frame = pd.read_sql_table("meters", engine).sort_values(["day", "meter"])
show("rows", frame.assign(day=frame.day.dt.date).values)

# The second time, pandas reflects the table and drops it.
for _ in range(2):
    frame.to_sql("from_pandas", engine, index=False, if_exists="replace")
show("written", pd.read_sql("select meter, day::date, kwh from from_pandas order by 2, 1", engine).values)
sa.Table("from_pandas", schema).drop(engine)
