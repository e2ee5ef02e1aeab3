// pgx: a batch, binary COPY, and every type in binary. Build it, then run it in the clients folder.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func show(title string, result pgx.Rows) [][]any {
	fmt.Println("--", title)
	rows := must(pgx.CollectRows(result, func(row pgx.CollectableRow) ([]any, error) { return row.Values() }))
	for _, row := range rows {
		var cells []string
		for _, value := range row {
			if day, isTime := value.(time.Time); isTime {
				value = day.Format(time.DateOnly)
			}
			cells = append(cells, fmt.Sprint(value))
		}
		fmt.Println(strings.Join(cells, "|"))
	}
	return rows
}

func main() {
	ctx := context.Background()
	db := must(pgx.Connect(ctx, ""))
	defer db.Close(ctx)

	batch := &pgx.Batch{}
	since := time.Date(2024, 3, 4, 0, 0, 0, 0, time.UTC)
	batch.Queue("select meter, sum(kwh) from meters where day >= $1 group by 1 order by 1", since)
	batch.Queue("select * from meters order by day, meter limit $1", 1000)
	results := db.SendBatch(ctx, batch)
	show("totals", must(results.Query()))
	rows := show("rows", must(results.Query()))
	must(0, results.Close())

	must(db.Exec(ctx, "create temp table copied (meter text, day date, kwh double precision)"))
	must(db.CopyFrom(ctx, pgx.Identifier{"copied"}, []string{"meter", "day", "kwh"}, pgx.CopyFromRows(rows)))
	show("written", must(db.Query(ctx, "select * from copied order by day, meter")))

	fmt.Println("-- types")
	for _, line := range strings.Split(strings.TrimSpace(string(must(os.ReadFile("types.txt")))), "\n") {
		name, text, _ := strings.Cut(line, "|")
		var value any
		var back string
		must(0, db.QueryRow(ctx, fmt.Sprintf("select '%s'::%s", text, name)).Scan(&value))
		must(0, db.QueryRow(ctx, fmt.Sprintf("select $1::%s::text", name), value).Scan(&back))
		fmt.Printf("%s|%v|%s\n", name, value, back)
	}
}
