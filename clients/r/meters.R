# R's DBI with RPostgreSQL: listing, parameters, paging, and writing a data frame.
library(DBI)

show <- function(title, rows) {
  cat("-- ", title, "\n", sep = "")
  write.table(rows, sep = "|", quote = FALSE, row.names = FALSE, col.names = FALSE)
}

db <- dbConnect(RPostgreSQL::PostgreSQL(), host = Sys.getenv("PGHOST"), port = Sys.getenv("PGPORT"),
                dbname = Sys.getenv("PGDATABASE"), user = Sys.getenv("PGUSER"), password = Sys.getenv("PGPASSWORD"))
show("tables", sort(dbListTables(db)))
show("columns", dbListFields(db, "meters"))
show("totals", dbGetQuery(db, "select meter, sum(kwh) from meters where day >= $1 group by 1 order by 1", "2024-03-04"))

result <- dbSendQuery(db, "select * from meters order by day, meter")
rows <- rbind(fetch(result, 7), fetch(result, -1))
invisible(dbClearResult(result))
show("rows", rows)

stopifnot(dbWriteTable(db, "from_r", rows, row.names = FALSE))
written <- dbReadTable(db, "from_r")
show("written", written[order(written$day, written$meter), ])
stopifnot(dbRemoveTable(db, "from_r"), dbDisconnect(db))
