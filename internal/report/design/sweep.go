package design

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/input/sheet"
	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/internal/report/page"
	"github.com/nines/nines/internal/report/table"
	"github.com/nines/nines/solver"
)

// What a page has room for.
const (
	maxRows  = 2000
	maxPlots = 12 // of one measure
	maxDots  = 40 // in a plot of providers
)

// Sweep is a grid with the names of its measures.
type Sweep struct {
	Heading
	*optimize.Grid
	Measures []string
	// AlongUnit is the unit of the first choice, if it is known.
	AlongUnit string
	// Figure applies to the plots of the first measure.
	Figure chart.Options
}

// Finished returns the rows that were solved or failed.
func (s Sweep) Finished() []optimize.Row {
	return slices.DeleteFunc(slices.Clone(s.Rows), func(row optimize.Row) bool { return row.Values == nil && row.Err == nil })
}

func (s Sweep) judged() bool {
	return slices.ContainsFunc(s.Rows, func(row optimize.Row) bool { return row.Requirements != "" })
}

func (s Sweep) simulated(measure int) bool {
	return slices.ContainsFunc(s.Rows, func(row optimize.Row) bool { return row.Values != nil && row.Values[measure].Simulated })
}

func (s Sweep) table(rows []optimize.Row) table.Table {
	t := table.Table{Header: names(s.Choices)}
	for i, name := range s.Measures {
		if s.simulated(i) {
			name += " (95% interval)"
		}
		t.Header = append(t.Header, name)
	}
	if s.judged() {
		t.Header = append(t.Header, "requirements")
	}
	for _, row := range rows {
		cells := labels(row.Picked)
		for _, value := range row.Values {
			cells = append(cells, shown(value))
		}
		if row.Requirements != "" {
			cells = append(cells, statusWord(row.Requirements))
		}
		if row.Err != nil { // the dashes keep the columns in line
			cells = append(cells, slices.Repeat([]string{"-"}, len(t.Header)-len(cells))...)
			cells = append(cells, row.Err.Error())
		}
		t.Rows = append(t.Rows, cells)
	}
	return t
}

// WriteText writes the table.
func (s Sweep) WriteText(w io.Writer) { s.table(s.Finished()).WriteText(w) }

// WriteLaTeX writes the table for a paper.
func (s Sweep) WriteLaTeX(w io.Writer) error { return s.table(s.Finished()).WriteLaTeX(w) }

// WriteCSV writes a row for each point, with all its digits. A simulated measure
// also has the ends of its interval, and the last column says why a point failed.
func (s Sweep) WriteCSV(w io.Writer) error {
	header, simulated, judged := names(s.Choices), make([]bool, len(s.Measures)), s.judged()
	for i, name := range s.Measures {
		if header, simulated[i] = append(header, name), s.simulated(i); simulated[i] {
			header = append(header, name+" low", name+" high")
		}
	}
	if judged {
		header = append(header, "requirements")
	}
	for i := range header {
		header[i] = sheet.EscapeCell(header[i])
	}
	out := csv.NewWriter(w)
	_ = out.Write(append(header, "error")) // an error stays for the end
	for _, row := range s.Finished() {
		cells := csvCells(row, simulated)
		if row.Err == nil && judged {
			cells = append(cells, string(row.Requirements))
		}
		if cells = append(cells, make([]string, len(header)+1-len(cells))...); row.Err != nil {
			cells[len(header)] = sheet.EscapeCell(row.Err.Error())
		}
		_ = out.Write(cells)
	}
	out.Flush()
	return out.Error()
}

func csvCells(row optimize.Row, simulated []bool) (cells []string) {
	number := func(x float64) string { return strings.TrimPrefix(strconv.FormatFloat(x, 'g', -1, 64), "+") }
	for _, option := range row.Picked {
		if option.Provider != "" {
			cells = append(cells, sheet.EscapeCell(option.Provider))
		} else {
			cells = append(cells, number(option.Values[0]))
		}
	}
	for i, v := range row.Values {
		if cells = append(cells, number(v.Value)); v.Simulated {
			cells = append(cells, number(v.Low), number(v.High))
		} else if simulated[i] {
			cells = append(cells, "", "")
		}
	}
	return cells
}

// charts plots a measure against the first choice, with a curve for each
// combination of the others. It also reports whether all is drawn.
func (s Sweep) charts(measure int) (charts []chart.Chart, whole bool, _ error) {
	var values []solver.Value
	for _, row := range s.Rows {
		if row.Values != nil {
			values = append(values, row.Values[measure])
		}
	}
	name, along := s.Measures[measure], s.Choices[0]
	if along.IsSlot() {
		return []chart.Chart{s.providersChart(measure)}, len(values) <= maxDots, nil
	}
	x, y, curves, perPlot := axisOf(along), newScale(name, values), len(s.Rows)/len(along.Options), len(chart.Palette)
	title := y.Label + " against " + along.Name
	if x.Label = withUnit(x.Label, s.AlongUnit); len(values) > 0 && values[0].IsTime {
		y.Label = withUnit(y.Label, s.Unit())
	}
	if measure == 0 {
		var xErr, yErr error
		x, xErr = x.Scaled(s.Figure.XLabel, s.Figure.XScale, valuesOf(along))
		if y.Axis, yErr = y.Scaled(s.Figure.YLabel, s.Figure.YScale, y.numbers); xErr != nil || yErr != nil {
			return nil, false, cmp.Or(xErr, yErr)
		}
	}
	for first := 0; first < min(curves, maxPlots*perPlot); first += perPlot {
		plot := chart.Plot{Title: title, X: x, Y: y.Axis, Height: 300}
		for curve := first; curve < min(curves, first+perPlot); curve++ {
			var readings []reading
			for i := curve; i < len(s.Rows); i += curves {
				r := reading{x: s.Rows[i].Picked[0].Values[0]}
				if s.Rows[i].Values != nil {
					r.value = &s.Rows[i].Values[measure]
				}
				readings = append(readings, r)
			}
			addCurve(&plot, y, describe(s.Choices[1:], s.Rows[curve].Picked[1:]), chart.NthPen(curve-first), readings)
		}
		noteOverlaps(&plot)
		charts = append(charts, plot.Chart())
	}
	return charts, curves <= maxPlots*perPlot, nil
}

func (s Sweep) providersChart(measure int) chart.Chart {
	var dots []dot
	for _, row := range s.Rows {
		if row.Values != nil && len(dots) < maxDots {
			dots = append(dots, dot{describe(s.Choices, row.Picked), row.Values[measure], chart.Measured})
		}
	}
	return dotPlot(s.Measures[measure]+" by "+s.Choices[0].Name, s.Measures[measure], dots)
}

// describe writes "a = 1, b = acme".
func describe(choices []optimize.Choice, picked []optimize.Option) string {
	settings := labels(picked)
	for i, c := range choices {
		settings[i] = c.Name + " = " + settings[i]
	}
	return strings.Join(settings, ", ")
}

// WriteSVG writes the plot of the first measure. It fails if that needs several.
func (s Sweep) WriteSVG(w io.Writer) error {
	charts, whole, err := s.charts(0)
	if err != nil {
		return err
	}
	if len(charts) > 1 || !whole {
		return fmt.Errorf("one plot has room for %d curves or %d providers; --html draws more", len(chart.Palette), maxDots)
	}
	_, err = io.WriteString(w, charts[0].SVG())
	return err
}

const sweepBody = `<h1>Sweep of {{.File}}</h1>
<p class="note">{{.Summary}} Times are in {{.Unit}}.</p>
` + warningsTemplate + `
{{range .Charts}}{{.HTML}}{{end}}
{{with .Crowded}}<p class="note">Not all is drawn: {{.}}.</p>{{end}}
<h2>{{.Table.Title}}</h2>{{.Table.HTML}}`

// WriteHTML writes a page with each measure's plots, and the table.
func (s Sweep) WriteHTML(w io.Writer) error {
	rows := s.Finished()
	data := struct {
		Sweep
		Summary string
		Crowded string // what the plots leave out
		Charts  []chart.Chart
		Table   table.Table
	}{Sweep: s, Summary: figure.Count(len(rows), "point") + ".", Table: s.table(rows[:min(len(rows), maxRows)])}
	if len(rows) < len(s.Rows) {
		data.Summary = fmt.Sprintf("Interrupted after %d of %d points.", len(rows), len(s.Rows))
	}
	if data.Table.Title = "Values"; len(rows) > maxRows {
		data.Table.Title = fmt.Sprintf("The first %d values; --csv writes them all", maxRows)
	}
	for measure := range s.Measures {
		charts, whole, err := s.charts(measure)
		if err != nil {
			return err
		}
		if data.Charts = append(data.Charts, charts...); !whole {
			data.Crowded = fmt.Sprintf("a plot has room for only the first %d curves, or %d providers", maxPlots*len(chart.Palette), maxDots)
		}
	}
	return page.Write(w, "Sweep of "+s.File, sweepBody, data)
}
