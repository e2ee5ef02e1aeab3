// Reads every value of `readings` from each URL in turn, and prints a line of JSON for each run.
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.Statement;

public class HiveFetch {
  public static void main(String[] args) throws Exception {
    int runs = Integer.parseInt(args[0]);
    int fetchSize = Integer.parseInt(args[1]);
    for (int run = 0; run < runs; run++) {
      for (int peer = 2; peer < args.length; peer++) {
        try (Connection connection = DriverManager.getConnection(args[peer], "hive", "");
            Statement statement = connection.createStatement()) {
          if (fetchSize > 0) statement.setFetchSize(fetchSize);
          long started = System.nanoTime();
          long count = 0;
          long sum = 0;
          ResultSet rows = statement.executeQuery("select * from readings");
          for (; rows.next(); count++) {
            sum += rows.getString(1).hashCode() + rows.getTimestamp(2).getTime() / 1000;
            sum += Math.round(rows.getDouble(3) * 1000) + rows.getLong(4);
          }
          double seconds = (System.nanoTime() - started) / 1e9;
          System.out.println("{\"seconds\": " + seconds + ", \"answer\": \"" + count + " " + sum + "\"}");
        }
      }
    }
  }
}
