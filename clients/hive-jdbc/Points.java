// java -cp hive-jdbc-standalone.jar clients/hive-jdbc/Points.java jdbc:hive2://localhost:10000/default [user password]
import java.sql.Connection;
import java.sql.DatabaseMetaData;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.ResultSetMetaData;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.StringJoiner;

public class Points {
  public static void main(String[] args) throws Exception {
    Class.forName("org.apache.hive.jdbc.HiveDriver");
    String user = args.length > 1 ? args[1] : "hive";
    String password = args.length > 2 ? args[2] : "";
    try (Connection connection = DriverManager.getConnection(args[0], user, password);
        Statement statement = connection.createStatement()) {
      print("tables", statement.executeQuery("show tables"), 1);
      print("columns", statement.executeQuery("describe points"), 1, 2);

      System.out.println("-- points");
      ResultSet points = statement.executeQuery("select * from points");
      while (points.next()) {
        System.out.println(points.getString(1) + "|" + points.getDouble(2) + "|" + points.getDouble(3));
      }
      print("count", statement.executeQuery("select count(1) from points"), 1);

      PreparedStatement prepared = connection.prepareStatement("select ?, ? / 2");
      prepared.setString(1, "it's");
      prepared.setInt(2, 7);
      print("prepared", prepared.executeQuery(), 1, 2);

      browse(connection.getMetaData());
      showTypes(statement);
      cancel(statement);
    }
  }

  static void browse(DatabaseMetaData catalog) throws SQLException {
    System.out.println("-- product\n" + catalog.getDatabaseProductName());
    print("catalogs", catalog.getCatalogs(), 1);
    print("schemas", catalog.getSchemas(), 1);
    print("table types", catalog.getTableTypes(), 1);
    print("views", catalog.getTables(null, "default", "poi%", new String[] {"VIEW"}), 2, 3, 4);
    print("view columns", catalog.getColumns(null, null, "points", "%"), 4, 5, 6, 17);
    print("type info", catalog.getTypeInfo(), 1, 2);
    print("functions", catalog.getFunctions(null, null, "collect%"), 3);
    print("primary keys", catalog.getPrimaryKeys(null, "default", "points"), 4);
    print("references", catalog.getCrossReference(null, "default", "points", null, "default", "lines"), 4);
  }

  static void showTypes(Statement statement) throws SQLException {
    ResultSet row =
        statement.executeQuery(
            "select true, 1S, 2, 3L, 0.1F, 0.25D, cast(1.5 as decimal(4,2)), 'é', cast('ab' as varchar(3)),"
                + " date '2024-02-29', timestamp '2024-02-29 01:02:03.5', array(1, 2), map('k', 1),"
                + " named_struct('a', 'x'), cast(null as int)");
    row.next();
    ResultSetMetaData columns = row.getMetaData();
    System.out.println("-- types");
    for (int i = 1; i <= columns.getColumnCount(); i++) {
      Object value = row.getObject(i);
      String javaType = value == null ? "" : value.getClass().getSimpleName();
      System.out.println(columns.getColumnTypeName(i) + "|" + javaType + "|" + value);
    }
  }

  static void cancel(Statement statement) throws Exception {
    Thread canceller =
        new Thread(
            () -> {
              try {
                while (true) {
                  Thread.sleep(500);
                  statement.cancel();
                }
              } catch (InterruptedException | SQLException stopped) {
                // The query has ended.
              }
            });
    canceller.start();
    try {
      statement.executeQuery("select sum(id % 7) from range(100000000000000)");
    } catch (SQLException error) {
      System.out.println("-- cancel\n" + error.getMessage());
    }
    canceller.interrupt();
    canceller.join();
    try {
      statement.executeQuery("select * from no_such_table");
    } catch (SQLException error) {
      System.out.println("-- error\n" + error.getSQLState());
    }
  }

  static void print(String title, ResultSet rows, int... columns) throws SQLException {
    System.out.println("-- " + title);
    while (rows.next()) {
      StringJoiner line = new StringJoiner("|");
      for (int column : columns) line.add(rows.getString(column));
      System.out.println(line);
    }
  }
}
