// java -cp postgresql.jar clients/jdbc/Grid.java jdbc:postgresql://127.0.0.1:5433/tsql clients/switches.sql
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Objects;
import java.util.StringJoiner;

public class Grid {
  public static void main(String[] args) throws Exception {
    try (Connection connection = DriverManager.getConnection(args[0]);
        Statement statement = connection.createStatement()) {
      print("tables", statement.executeQuery("show tables"));
      print("columns", statement.executeQuery("describe points"));

      System.out.println("-- points");
      ResultSet points = statement.executeQuery("select * from points");
      while (points.next()) {
        System.out.println(points.getString(1) + "|" + points.getDouble(2) + "|" + points.getDouble(3));
      }

      print("count", statement.executeQuery("select count(1) from points"));
      print("switches", statement.executeQuery(Files.readString(Path.of(args[1]))));
    }
  }

  static void print(String title, ResultSet rows) throws SQLException {
    System.out.println("-- " + title);
    while (rows.next()) {
      StringJoiner line = new StringJoiner("|");
      for (int i = 1; i <= rows.getMetaData().getColumnCount(); i++) {
        line.add(Objects.toString(rows.getString(i), ""));
      }
      System.out.println(line);
    }
  }
}
