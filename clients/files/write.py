"""Writes one table as Avro in each codec, with fastavro, and as Parquet, with Arrow, into the given folder."""
import datetime, decimal, io, pathlib, sys

import fastavro, pyarrow, pyarrow.parquet

SCHEMA = {"type": "record", "name": "Reading", "fields": [
    {"name": "id", "type": "long"},
    {"name": "at", "type": {"type": "long", "logicalType": "timestamp-micros"}},
    {"name": "day", "type": {"type": "int", "logicalType": "date"}},
    {"name": "price", "type": {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}},
    {"name": "kwh", "type": ["null", "double"]},
    {"name": "raw", "type": "bytes"},
    {"name": "phases", "type": {"type": "array", "items": "int"}},
    {"name": "mailFields", "type": {"type": "map", "values": "string"}},
    {"name": "site", "type": ["null", {"type": "record", "name": "Site", "fields": [{"name": "town", "type": "string"}]}]},
]}
FIRST = {
    "id": 2**53 + 1, "at": datetime.datetime(1969, 12, 31, 23, 59, 59, 5, datetime.timezone.utc), "day": datetime.date(2024, 2, 29),
    "price": decimal.Decimal("-12.30"), "kwh": float("nan"), "raw": b"\x00\xff\\", "phases": [1, 3],
    "mailFields": {"UserName": "Zoë"}, "site": {"town": "Bern"},
}
ROWS = [FIRST] + [{**FIRST, "id": n, "kwh": None, "mailFields": {}, "site": None} for n in range(5000)]

folder = pathlib.Path(sys.argv[1])
for codec in ["null", "deflate", "snappy", "zstandard"]:
    written = io.BytesIO()
    fastavro.writer(written, SCHEMA, ROWS, codec=codec)
    (folder / f"{codec}.avro").write_bytes(written.getvalue())

columns = {name: [row[name] for row in ROWS] for name in FIRST}
columns["mailFields"] = pyarrow.array(columns["mailFields"], pyarrow.map_(pyarrow.string(), pyarrow.string()))
pyarrow.parquet.write_table(pyarrow.table(columns), folder / "arrow.parquet")
