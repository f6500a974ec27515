package history

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
)

// Row is a line of the exported history: State holds until Name's next row.
type Row struct {
	At    time.Duration
	Name  string
	State State
}

// Rows returns the history in time order. Every name has a row at time 0, and
// one at the end of the observation that repeats its last state.
func (h *History) Rows() []Row {
	var rows []Row
	for _, timeline := range slices.Concat(h.Components, h.Services) {
		last := Unknown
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
func (h *History) Stamp(at time.Duration) string {
	if h.Start.IsZero() {
		return strings.TrimSuffix(strings.TrimRight(fmt.Sprintf("%d.%09d", at/time.Second, at%time.Second), "0"), ".")
	}
	return h.Start.Add(at).UTC().Format("2006-01-02T15:04:05.000000000Z")
}

// WriteCSV writes Rows under the header time,name,state.
func (h *History) WriteCSV(w io.Writer) error {
	table := csv.NewWriter(w)
	_ = table.Write([]string{"time", "name", "state"}) // Error reports it
	for _, row := range h.Rows() {
		if err := table.Write([]string{h.Stamp(row.At), EscapeCell(row.Name), row.State.String()}); err != nil {
			return err
		}
	}
	table.Flush()
	return table.Error()
}

// EscapeCell puts an apostrophe before text that a spreadsheet would run as a
// formula, and before text that would otherwise be mistaken for such an escape.
func EscapeCell(text string) string {
	if looksLikeFormula(text) {
		return "'" + text
	}
	return text
}

// UnescapeCell undoes EscapeCell, and leaves any other cell as it is.
func UnescapeCell(cell string) string {
	if text, marked := strings.CutPrefix(cell, "'"); marked && looksLikeFormula(text) {
		return text
	}
	return cell
}

func looksLikeFormula(text string) bool {
	text = strings.TrimLeft(text, "'")
	return text != "" && strings.ContainsRune("=+-@ \t\r\n", rune(text[0]))
}
