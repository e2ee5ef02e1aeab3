"""python clients/pyhive/points.py PORT [USER PASSWORD]"""

import sys

import pandas
import sqlalchemy
from pyhive import hive


def show(title, rows):
    print("--", title)
    for row in rows:
        print("|".join(map(str, row)))


port, user, password = sys.argv[1:] if len(sys.argv) > 2 else (sys.argv[1], "hive", None)
login = {"auth": "CUSTOM"} if password else {}

with hive.connect("127.0.0.1", int(port), username=user, password=password, **login) as connection:
    cursor = connection.cursor()
    cursor.execute("show tables")
    show("tables", cursor.fetchall())
    cursor.execute("select * from points where id <> %s", ["it's a \\ \n"])
    show("points", cursor.fetchall())
    cursor.execute("select %s, cast(1.5 as decimal(4,2)), timestamp '2024-02-29 01:02:03.5', null", ["it's a \\"])
    show("values", [map(repr, row) for row in cursor.fetchall()])

url = sqlalchemy.URL.create("hive", user, password, "127.0.0.1", int(port), "default")
engine = sqlalchemy.create_engine(url, connect_args=login)
inspector = sqlalchemy.inspect(engine)
show("schemas", [[name] for name in inspector.get_schema_names()])
show("columns", [(column["name"], column["type"]) for column in inspector.get_columns("points")])
show("has table", [(inspector.has_table("points"), inspector.has_table("Pints"))])
points = sqlalchemy.Table("points", sqlalchemy.MetaData(), autoload_with=engine)
with engine.connect() as connection:
    show("count", connection.execute(sqlalchemy.select(sqlalchemy.func.count()).where(points.c.x > 0)))
    show("frame", [pandas.read_sql("select * from points", connection).shape])
