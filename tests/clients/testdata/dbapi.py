"""Drives psycopg or ODBC, as the argument says, against the server that PG* names."""
import os
import sys

if sys.argv[1] == "odbc":
    import pyodbc as driver

    mark = "?"
    connection = driver.connect(
        "Driver={{PostgreSQL Unicode}};Server={PGHOST};Port={PGPORT};Database={PGDATABASE};Uid={PGUSER}".format(**os.environ)
    )
else:
    import psycopg as driver

    mark = "%s"
    connection = driver.connect(prepare_threshold=1)

cursor = connection.cursor()
insert = f"INSERT INTO r VALUES ({mark}, {mark})"
cursor.execute(insert, ("new", 0.5))
connection.commit()
for x in ("a1", "b1", "new"):
    cursor.execute(f"SELECT prob() FROM r JOIN s USING (x) JOIN t USING (y) WHERE x = {mark}", (x,))
    print(f"{x} {cursor.fetchone()[0]:.4f}")
for x, chance in cursor.execute("SELECT * FROM answer").fetchall():
    print(f"{x} {chance:.4f}")
try:
    cursor.execute(insert, ("bad", 1.5))
except driver.Error as error:
    print("refused", getattr(error, "sqlstate", error.args[0]))
