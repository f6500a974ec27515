package uptimelog

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/input/source"
)

// summary says in one line how the log was read, so that a misreading shows.
func (b *builder) summary(kind string) string {
	text := "read " + figure.Count(b.rows, "row")
	if b.monitor != "" {
		text += " from " + b.monitor
	}
	if text += " as " + kind; b.log.Resolution > 0 {
		text += " every " + figure.Duration(b.log.Resolution)
	}
	if c := b.layout; c != nil && c.headers != nil {
		var parts []string
		for _, part := range []struct {
			role string
			column
		}{{"time", c.time.column}, {"start", c.start.column}, {"end", c.end.column}, {"duration", c.duration}, {"state", c.state}, {"name", c.name}} {
			if part.found() && (part.role != "state" || kind != outages || len(b.words) > 0) {
				parts = append(parts, part.role+" "+source.Quote(printable(part.header)))
			}
		}
		for _, header := range slices.Sorted(maps.Keys(b.splitBy)) {
			parts = append(parts, "apart by "+source.Quote(printable(header)))
		}
		text += " (" + strings.Join(parts, ", ") + ")"
	}
	text += fmt.Sprintf(": %s over %s", figure.Count(len(b.order), "name"), figure.Duration(b.log.History.Length))
	if b.excused > 0 {
		text += fmt.Sprintf(", with %s not counted as down", figure.Count(b.excused, "row"))
	}
	if b.skipped > 0 {
		text += fmt.Sprintf(", leaving out %s", figure.Count(b.skipped, "bad row"))
	}
	return text
}

// listBadRows names the rows that --skip-bad-rows left out.
func (r *reader) listBadRows() (notes []string) {
	for _, err := range r.badRows {
		notes = append(notes, "left out "+err.Error())
	}
	if more := r.skipped - len(r.badRows); more > 0 {
		notes = append(notes, fmt.Sprintf("left out %d more bad rows", more))
	}
	return notes
}

// noteUnmetWords says which values of --up, --down and --unknown changed nothing.
func (b *builder) noteUnmetWords() {
	for _, word := range slices.Sorted(maps.Keys(b.words)) {
		if !b.wordsMet[word] {
			b.note("no row has the state %s, so --%s changes nothing for it", source.Quote(word), b.words[word].state)
		}
	}
}
