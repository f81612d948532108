import java.sql.*;
import java.util.Locale;

/** Drives JDBC against the server that PG* names. */
class Jdbc {
    public static void main(String[] args) throws SQLException {
        Locale.setDefault(Locale.ROOT);
        String url = String.format("jdbc:postgresql://%s:%s/%s?prepareThreshold=2",
            System.getenv("PGHOST"), System.getenv("PGPORT"), System.getenv("PGDATABASE"));
        try (Connection connection = DriverManager.getConnection(url, System.getenv("PGUSER"), "")) {
            PreparedStatement insert = connection.prepareStatement("INSERT INTO r VALUES (?, ?)");
            insert.setString(1, "new");
            insert.setDouble(2, 0.5);
            insert.executeUpdate();

            PreparedStatement ask = connection.prepareStatement("SELECT prob() FROM r JOIN s USING (x) JOIN t USING (y) WHERE x = ?");
            for (String x : new String[] {"a1", "b1", "new"}) {
                ask.setString(1, x);
                ResultSet row = ask.executeQuery();
                row.next();
                System.out.printf("%s %.4f\n", x, row.getDouble(1));
            }

            ResultSet views = connection.getMetaData().getTables(null, "public", "%", new String[] {"VIEW"});
            while (views.next()) {
                ResultSet row = connection.createStatement().executeQuery("SELECT * FROM " + views.getString("TABLE_NAME"));
                row.next();
                System.out.printf("%s %.4f\n", row.getString("x"), (Double) row.getObject("prob"));
            }

            ResultSet column = connection.getMetaData().getColumns(null, "public", "r", "p");
            column.next();
            if (column.getInt("DATA_TYPE") != Types.DISTINCT || column.getInt("SOURCE_DATA_TYPE") != Types.DOUBLE) {
                System.out.printf("%s is not listed as a domain over double precision\n", column.getString("TYPE_NAME"));
            }

            insert.setDouble(2, 1.5);
            insert.executeUpdate();
        } catch (SQLException e) {
            System.out.printf("refused %s\n", e.getSQLState());
        }
    }
}
