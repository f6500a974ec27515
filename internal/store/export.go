package store

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/input/sheet"
)

// Row is a line of the exported history: State holds until Name's next row.
type Row struct {
	At    time.Duration
	Name  string
	State history.State
}

// Rows returns the history in time order. Every name has a row at time 0, and
// one at the end of the observation that repeats its last state.
func Rows(h *history.History) []Row {
	var rows []Row
	for _, timeline := range slices.Concat(h.Components, h.Services) {
		last := history.Unknown
		for span, state := range timeline.Spans(h.Window()) {
			rows, last = append(rows, Row{span.From, timeline.Name, state}), state
		}
		rows = append(rows, Row{h.Length, timeline.Name, last})
	}
	slices.SortStableFunc(rows, func(a, b Row) int { return cmp.Compare(a.At, b.At) })
	return rows
}

// Stamp writes a run time without loss: as RFC 3339 in UTC, or as seconds if
// the history has no Start. Stamps of the first kind sort as text.
func Stamp(h *history.History, at time.Duration) string {
	if h.Start.IsZero() {
		return strings.TrimSuffix(strings.TrimRight(fmt.Sprintf("%d.%09d", at/time.Second, at%time.Second), "0"), ".")
	}
	return h.Start.Add(at).UTC().Format("2006-01-02T15:04:05.000000000Z")
}

// WriteCSV writes Rows under the header time,name,state.
func WriteCSV(w io.Writer, h *history.History) error {
	table := csv.NewWriter(w)
	_ = table.Write([]string{"time", "name", "state"}) // Error reports it
	for _, row := range Rows(h) {
		if err := table.Write([]string{Stamp(h, row.At), sheet.EscapeCell(row.Name), row.State.String()}); err != nil {
			return err
		}
	}
	table.Flush()
	return table.Error()
}
