package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/report/table"
)

// maxListedOutages is as many as a page lists. The longest are kept.
const maxListedOutages = 200

// outageTable lists the services' outages in order, with the faults that were in
// place during each. It is nil if there were none.
func outageTable(r *Run) *table.Table {
	type outage struct {
		service string
		history.Span
	}
	var outages []outage
	for _, service := range r.Result.Services {
		line, _ := r.History.Service(service.Name)
		for span, state := range line.Spans(r.History.Window()) {
			if state == history.Down {
				outages = append(outages, outage{service.Name, span})
			}
		}
	}
	if len(outages) == 0 {
		return nil
	}
	t := &table.Table{Title: figure.Count(len(outages), "outage"), Header: []string{"Began", "Service", "Length"}}
	if len(outages) > maxListedOutages {
		t.Title = fmt.Sprintf("The longest %d of %d outages", maxListedOutages, len(outages))
		slices.SortStableFunc(outages, func(a, b outage) int { return cmp.Compare(b.Length(), a.Length()) })
		outages = outages[:maxListedOutages]
	}
	slices.SortStableFunc(outages, func(a, b outage) int { return cmp.Compare(a.From, b.From) })
	if len(r.History.Components) > 0 {
		t.Header = append(t.Header, "Faults in place")
	}
	for _, o := range outages {
		row := []string{clockTime(r.History.Start, o.From, o.Length()), o.service, figure.Duration(o.Length())}
		if len(r.History.Components) > 0 {
			row = append(row, faultsDuring(r.History.Components, o.Span))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// clockTime writes when something of some length began.
func clockTime(start time.Time, at, length time.Duration) string {
	switch {
	case start.IsZero():
		return strconv.FormatFloat(at.Round(time.Millisecond).Seconds(), 'f', -1, 64) + " s"
	case length < time.Minute:
		return start.Add(at).UTC().Format("2006-01-02 15:04:05.000 UTC")
	}
	return start.Add(at).UTC().Format("2006-01-02 15:04:05 UTC")
}

func faultsDuring(components []history.Timeline, span history.Span) string {
	const maxNamed = 8
	var names []string
	for _, line := range components {
		for _, state := range line.Spans(span) {
			if state == history.Down {
				names = append(names, line.Name)
				break
			}
		}
	}
	slices.SortFunc(names, figure.CompareNames)
	return cmp.Or(figure.Some(names, maxNamed), "none")
}
