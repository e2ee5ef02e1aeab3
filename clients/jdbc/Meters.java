// pgJDBC: metadata, fetch size, batches, cancel, and every type in binary. Run it in the clients folder:
// java -cp postgresql.jar jdbc/Meters.java
import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.*;
import java.time.LocalDate;
import java.util.*;
import org.postgresql.PGResultSetMetaData;

public class Meters {
  public static void main(String[] args) throws Exception {
    var env = System.getenv();
    var url = "jdbc:postgresql://%s:%s/tsql".formatted(env.get("PGHOST"), env.get("PGPORT"));
    try (var db = DriverManager.getConnection(url, env.get("PGUSER"), env.get("PGPASSWORD"))) {
      browse(db.getMetaData());
      readAndWrite(db);
      cancel(db);
      sendEveryType(db);
    }
  }

  static void browse(DatabaseMetaData meta) throws Exception {
    show("tables", meta.getTables(null, "public", "%", new String[] {"TABLE", "VIEW"}), "TABLE_NAME");
    show("columns", meta.getColumns(null, "public", "sites", "%"),
        "COLUMN_NAME", "TYPE_NAME", "COLUMN_SIZE", "DECIMAL_DIGITS", "IS_NULLABLE", "REMARKS");
    show("key", meta.getPrimaryKeys(null, "public", "sites"), "COLUMN_NAME", "PK_NAME");
    show("indexes", meta.getIndexInfo(null, "public", "sites", false, true), "INDEX_NAME", "COLUMN_NAME");

    System.out.println("-- every metadata method");
    var methods = DatabaseMetaData.class.getDeclaredMethods();
    Arrays.sort(methods, Comparator.comparing(Method::toString));
    for (var method : methods) {
      var arguments = Arrays.stream(method.getParameterTypes())
          .map(type -> type == int.class ? (Object) 1 : type == boolean.class ? (Object) true : null).toArray();
      // Where there are three names or more, they are catalog, schema and table.
      if (arguments.length > 2 && method.getParameterTypes()[2] == String.class) arguments[2] = "sites";
      var outcome = "answered";
      try {
        if (method.invoke(meta, arguments) instanceof ResultSet rows) while (rows.next()) rows.getObject(1);
      } catch (java.lang.reflect.InvocationTargetException error) {
        // The driver itself lacks a few.
        if (!(error.getCause() instanceof SQLFeatureNotSupportedException)) throw error;
        outcome = "not in the driver";
      }
      System.out.println(method.getName() + "|" + outcome);
    }
  }

  static void readAndWrite(Connection db) throws SQLException {
    var totals = db.prepareStatement("select meter, sum(kwh) from meters where day >= ? group by 1 order by 1");
    totals.setObject(1, LocalDate.of(2024, 3, 4));
    show("totals", pastThreshold(totals), "meter", "sum");

    var statement = db.createStatement();
    var columns = statement.executeQuery("select name as label from sites").getMetaData();
    var base = columns.unwrap(PGResultSetMetaData.class);
    System.out.printf("-- base column%n%s|%s|%s|%d|%d%n", base.getBaseSchemaName(1), base.getBaseTableName(1),
        base.getBaseColumnName(1), columns.isNullable(1), columns.getPrecision(1));

    // The fetch size counts only in a transaction.
    db.setAutoCommit(false);
    statement.setFetchSize(7);
    show("rows", statement.executeQuery("select * from meters order by day, meter"), "meter", "day", "kwh");

    statement.execute("create temp table copied (meter text, day date, kwh double precision)");
    var insert = db.prepareStatement("insert into copied values (?, ?, ?)");
    for (var rows = statement.executeQuery("select * from meters"); rows.next(); insert.addBatch()) {
      for (int i = 1; i <= 3; i++) insert.setObject(i, rows.getObject(i));
    }
    insert.executeBatch();
    db.setAutoCommit(true);
    show("written", statement.executeQuery("select * from copied order by day, meter"), "meter", "day", "kwh");
  }

  static void cancel(Connection db) {
    try (var statement = db.createStatement()) {
      statement.setQueryTimeout(1);
      statement.execute("select pg_sleep(600)");
    } catch (SQLException error) {
      System.out.println("-- cancelled\n" + error.getSQLState());
    }
  }

  static void sendEveryType(Connection db) throws Exception {
    System.out.println("-- types");
    for (var line : Files.readAllLines(Path.of("types.txt"))) {
      var parts = line.split("\\|");
      var received = pastThreshold(db.prepareStatement("select '%s'::%s".formatted(parts[1], parts[0])));
      received.next();
      var send = db.prepareStatement("select ?::%s::text".formatted(parts[0]));
      send.setObject(1, received.getObject(1));
      var back = pastThreshold(send);
      back.next();
      var value = received.getObject(1) instanceof byte[] bytes ? Arrays.toString(bytes) : received.getString(1);
      System.out.println(parts[0] + "|" + value + "|" + back.getString(1));
    }
  }

  /** After five runs the driver names a statement, and asks for binary results. */
  static ResultSet pastThreshold(PreparedStatement statement) throws SQLException {
    for (int i = 0; i < 6; i++) statement.executeQuery().close();
    return statement.executeQuery();
  }

  static void show(String title, ResultSet rows, String... columns) throws SQLException {
    System.out.println("-- " + title);
    while (rows.next()) {
      var line = new StringJoiner("|");
      for (var column : columns) line.add(rows.getString(column));
      System.out.println(line);
    }
  }
}
