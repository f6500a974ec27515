package ranking

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/analysis/sensitivity"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/internal/report/table"
)

const (
	maxInteractions = 10
	maxNames        = 3 // in one cell
)

// section is a ranking, or a list beside it.
type section struct {
	table.Table
	index string // the heading of its bars
	bars  []bar
	// Chart is drawn only for a page or a figure.
	Chart chart.Chart
}

type column[Row any] struct {
	heading string
	cell    func(Row) string
}

type entry = sensitivity.Entry

// fill sets a section's cells, and drops the columns that have nothing in them.
func fill[Row any](t section, rows []Row, columns []column[Row]) section {
	t.Rows = make([][]string, len(rows))
	for _, c := range columns {
		if !slices.ContainsFunc(rows, func(row Row) bool { return c.cell(row) != "" }) {
			continue
		}
		t.Header = append(t.Header, c.heading)
		for i, row := range rows {
			t.Rows[i] = append(t.Rows[i], c.cell(row))
		}
	}
	return t
}

func sections(r *sensitivity.Result) []section {
	all := []section{
		entrySection(r, "Ranking", indexName(r), r.Ranking),
		entrySection(r, "With no derivative", percentageDifference, r.WithoutDerivative),
		entrySection(r, "Links from sub-models", percentageDifference, r.Links),
	}
	if r.Design != nil && r.Agreement == nil {
		all = append(all, interactionSection(r.Design.Interactions))
	}
	return slices.DeleteFunc(all, func(t section) bool { return len(t.Rows) == 0 })
}

const percentageDifference = "percentage difference"

func indexName(r *sensitivity.Result) string {
	switch r.Method {
	case sensitivity.Differential:
		return string(r.Scale) + " index"
	case sensitivity.Percentage:
		return percentageDifference
	case sensitivity.Factorial, sensitivity.Fractional:
		return "main effect"
	case sensitivity.Combined:
		return "methods"
	case sensitivity.Cost:
		return "change for cost"
	case sensitivity.Uncertainty:
		return "total index"
	}
	return "index"
}

// when makes a column of a part that only some entries have.
func when[Part any](heading string, part func(entry) *Part, cell func(*Part) string) column[entry] {
	return column[entry]{heading, func(e entry) string {
		if p := part(e); p != nil {
			return cell(p)
		}
		return ""
	}}
}

func entrySection(r *sensitivity.Result, title, heading string, entries []entry) section {
	t := section{Table: table.Table{Title: title}, index: heading}
	for _, e := range entries {
		t.bars = append(t.bars, bar{e.Parameter, e.Estimate})
	}
	return fill(t, entries, slices.Concat([]column[entry]{
		{"parameter", func(e entry) string { return e.Parameter }},
		{"value", func(e entry) string { return value(e.Value) }},
		{heading, func(e entry) string { return index(e.Estimate) }},
		{"interval", func(e entry) string { return interval(e.Estimate) }},
	}, slopeColumns(r), placeColumns(r), influenceColumns(), rangeColumns(), []column[entry]{{"remark", remark}}))
}

func slopeColumns(r *sensitivity.Result) []column[entry] {
	slopes, trade := func(e entry) *sensitivity.Slopes { return e.Slopes }, func(e entry) *sensitivity.Trade { return e.Trade }
	other := when("derivative", slopes, func(s *sensitivity.Slopes) string { return digits(s.Derivative, indexDigits) })
	if r.Method == sensitivity.Differential && r.Scale == sensitivity.Unscaled {
		other = when("scaled", slopes, func(s *sensitivity.Slopes) string {
			if s.Scaled == nil {
				return ""
			}
			return digits(*s.Scaled, indexDigits)
		})
	}
	return []column[entry]{
		other,
		when("cost of a unit", trade, func(t *sensitivity.Trade) string { return digits(t.CostSlope, indexDigits) }),
		when("step", trade, func(t *sensitivity.Trade) string {
			if t.Step == nil {
				return ""
			}
			return between(t.Step[0], t.Step[1])
		}),
	}
}

func placeColumns(r *sensitivity.Result) (columns []column[entry]) {
	if r.Agreement == nil {
		return nil
	}
	for _, method := range r.Agreement.Methods {
		columns = append(columns, column[entry]{string(method), func(e entry) string {
			if place, ok := e.Places[method]; ok {
				return "#" + strconv.Itoa(place)
			}
			return "-"
		}})
	}
	return columns
}

func influenceColumns() []column[entry] {
	influence := func(e entry) *sensitivity.Influence { return e.Influence }
	return []column[entry]{
		when("first order", influence, func(i *sensitivity.Influence) string { return index(i.FirstOrder) }),
		when("interval", influence, func(i *sensitivity.Influence) string { return interval(i.FirstOrder) }),
		when("Pearson", influence, func(i *sensitivity.Influence) string { return coefficient(i.Pearson) }),
		when("Spearman", influence, func(i *sensitivity.Influence) string { return coefficient(i.Spearman) }),
		when("regression", influence, func(i *sensitivity.Influence) string { return coefficient(i.Regression) }),
	}
}

func rangeColumns() []column[entry] {
	effect := func(e entry) *sensitivity.Effect { return e.Effect }
	return []column[entry]{
		when("variance", effect, func(e *sensitivity.Effect) string { return figure.Percent(e.Share) }),
		when("range", func(e entry) *sensitivity.Range { return e.Range }, func(r *sensitivity.Range) string { return between(r.Min, r.Max) }),
		when("measure at its ends", func(e entry) *sensitivity.Ends { return e.Ends }, ends),
		when("aliased with", effect, func(e *sensitivity.Effect) string { return aliases(*e) }),
	}
}

func ends(e *sensitivity.Ends) string {
	text := fmt.Sprintf("%s to %s", e.AtMin, e.AtMax)
	if e.AtMin.Simulated {
		text += " ±" + digits(max(e.AtMin.High-e.AtMin.Low, e.AtMax.High-e.AtMax.Low)/2, 2)
	}
	return text
}

func remark(e entry) string {
	var remarks []string
	if e.Obstacle != "" {
		remarks = append(remarks, string(e.Obstacle))
	}
	if e.Ends != nil && e.Turns {
		remarks = append(remarks, "turns within its range")
	}
	if len(e.Through) > 0 {
		remarks = append(remarks, "through "+figure.Some(e.Through, maxNames))
	} else if len(e.Uses) > 0 {
		remarks = append(remarks, "from "+figure.Some(e.Uses, maxNames))
	}
	return strings.Join(remarks, "; ")
}

func pairName(pair sensitivity.Pair) string { return pair[0] + " × " + pair[1] }

func aliases(e sensitivity.Effect) string {
	names := make([]string, len(e.Aliases))
	for i, pair := range e.Aliases {
		names[i] = pairName(pair)
	}
	return figure.Some(names, 1)
}

func interactionSection(interactions []sensitivity.Interaction) section {
	type interaction = sensitivity.Interaction
	t := section{Table: table.Table{Title: "Interactions"}, index: "effect"}
	if len(interactions) > maxInteractions {
		t.Title = fmt.Sprintf("The largest %d of %d interactions", maxInteractions, len(interactions))
		interactions = interactions[:maxInteractions]
	}
	for _, i := range interactions {
		name := pairName(i.Parameters)
		if len(i.Aliases) > 0 {
			name += ", with its aliases"
		}
		t.bars = append(t.bars, bar{name, i.Estimate})
	}
	return fill(t, interactions, []column[interaction]{
		{"parameters", func(i interaction) string { return pairName(i.Parameters) }},
		{t.index, func(i interaction) string { return index(i.Estimate) }},
		{"interval", func(i interaction) string { return interval(i.Estimate) }},
		{"variance", func(i interaction) string { return figure.Percent(i.Share) }},
		{"aliased with", func(i interaction) string { return aliases(i.Effect) }},
	})
}
