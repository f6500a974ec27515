package ranking

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/nines/nines/internal/analysis/sensitivity"
	"github.com/nines/nines/internal/report/table"
	"github.com/nines/nines/internal/report/words"
)

// conclusion says which parameters matter most, and which hardly do.
func conclusion(r *sensitivity.Result) string {
	const maxLeaders, telling, slight = 3, 0.1, 0.01
	if len(r.Ranking) == 0 || r.Agreement != nil {
		return "" // the summary has the methods' agreement
	}
	top := math.Abs(r.Ranking[0].Index)
	if top == 0 || r.Method == sensitivity.Percentage && top < slight*noticeable(r) {
		return "None of the parameters ranked has a noticeable effect on " + r.Measure + "."
	}
	var leaders, followers []string
	slightOnes := 0
	for _, e := range r.Ranking {
		switch size := math.Abs(e.Index); {
		case size > 0.99*top:
			leaders = append(leaders, e.Parameter)
		case size >= telling*top && len(leaders)+len(followers) < maxLeaders:
			followers = append(followers, e.Parameter)
		case size < slight*top:
			slightOnes++
		}
	}
	text := words.Names(leaders, "and") + " matters most"
	if len(leaders) > 1 {
		text = words.Names(leaders, "and") + " matter most, about equally"
	}
	if len(followers) > 0 {
		text += ", then " + words.Names(followers, "and")
	}
	if slightOnes > 0 {
		text += fmt.Sprintf(". For %d of the %d ranked, the effect is under 1%% of the largest", slightOnes, len(r.Ranking))
	}
	return text + "."
}

var errNothingRanked = errors.New("no parameter was ranked, so there is nothing to write")

// WriteSVG writes the ranking as bars.
func (r Report) WriteSVG(w io.Writer) error {
	all, err := r.charted()
	if err != nil || len(all) == 0 {
		return cmp.Or(err, errNothingRanked)
	}
	_, err = io.WriteString(w, all[0].Chart.SVG())
	return err
}

// WriteLaTeX writes a table for each section.
func (r Report) WriteLaTeX(w io.Writer) error {
	for _, s := range sections(r.Result) {
		if _, err := fmt.Fprintf(w, "%% %s\n", s.Title); err != nil {
			return err
		}
		if err := s.WriteLaTeX(w); err != nil {
			return err
		}
	}
	return nil
}

// WriteCSV writes a row for each parameter and interaction, with all its digits.
func (r Report) WriteCSV(w io.Writer) error {
	values := map[string]string{}
	for _, e := range slices.Concat(r.Ranking, r.WithoutDerivative, r.Links) {
		values[e.Parameter] = table.Number(e.Value)
	}
	t := table.Table{Header: []string{"parameter", "value", "index", "low", "high", "kind"}}
	for _, s := range sections(r.Result) {
		for _, b := range s.bars {
			row := []string{b.name, values[b.name], table.Number(b.Index), "", "", s.index}
			if b.Interval != nil {
				row[3], row[4] = table.Number(b.Low), table.Number(b.High)
			}
			t.Rows = append(t.Rows, row)
		}
	}
	return t.WriteCSV(w)
}
