"""python clients/impyla/points.py PORT nosasl|sasl|http [USER PASSWORD]"""

import sys

from impala.dbapi import connect
from impala.error import Error


def show(title, rows):
    print("--", title)
    for row in rows:
        print("|".join(map(str, row)))


port, transport, *login = sys.argv[1:]
user, password = login or ("hive", None)
options = {
    "nosasl": {},
    "sasl": {"auth_mechanism": "PLAIN"},
    "http": {"auth_mechanism": "PLAIN", "use_http_transport": True, "http_path": "cliservice"},
}[transport]

with connect("127.0.0.1", int(port), user=user, password=password, **options) as connection:
    cursor = connection.cursor()
    show("ping", [[cursor.ping()]])
    cursor.get_tables("default")
    show("tables", [row[2:3] for row in cursor.fetchall()])
    show("columns", cursor.get_table_schema("points", "default"))
    cursor.execute("select * from points")
    show("points", cursor.fetchall())
    cursor.execute("select id from range(25000)")
    show("count", [[len(cursor.fetchall())]])
    cursor.execute("drop table if exists nothing")
    show("log", [[cursor.get_log().strip()]])
    try:
        cursor.execute("select * from no_such_table")
    except Error as error:
        show("error", [[error]])
    cursor.close()
