package report

import (
	_ "embed"
	"fmt"
	"slices"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/report/chart"
)

//go:embed comparison.html
var comparisonBody string

// comparison has a table for each service and each measure, with a column for each
// run that has it.
type comparison struct {
	Tables   []*comparedTable
	Warnings []string
	// Alarms name the runs that may have left a fault in place.
	Alarms []string
}

type comparedTable struct {
	Name    string
	Columns []comparedColumn
	Rows    []comparedRow
	// per is a throughput's time unit. Figures in different units share no table.
	per       string
	ofMeasure bool
	bars      []bar
}

const noFact = "none"

type comparedColumn struct {
	Path string
	verdict
}

type comparedRow struct {
	Label string
	Cells []string
}

func comparisonOf(runs []*Run) comparison {
	var c comparison
	for _, run := range runs {
		for _, v := range verdictsOf(run.Result) {
			c.tableFor(v).add(run, v)
		}
		if alarm := run.alarm(); alarm != "" {
			c.Alarms = append(c.Alarms, alarm)
		}
		for _, warning := range run.Result.AllWarnings() {
			c.Warnings = append(c.Warnings, run.Path+": "+warning)
		}
	}
	for _, table := range c.Tables {
		table.Rows = slices.DeleteFunc(table.Rows, func(row comparedRow) bool {
			return !slices.ContainsFunc(row.Cells, func(cell string) bool { return cell != noFact })
		})
	}
	return c
}

func (c *comparison) tableFor(v verdict) *comparedTable {
	table := &comparedTable{Name: v.Name, ofMeasure: v.measure != nil}
	if table.ofMeasure {
		table.per = v.measure.Per
	}
	for _, other := range c.Tables {
		if other.Name == table.Name && other.ofMeasure == table.ofMeasure && other.per == table.per {
			return other
		}
	}
	c.Tables = append(c.Tables, table)
	return table
}

// add gives a run its column.
func (t *comparedTable) add(run *Run, v verdict) {
	t.Columns = append(t.Columns, comparedColumn{run.label(), v})
	if b, ok := barOf(v); ok {
		b.label = chart.Shorten(run.label(), 26)
		t.bars = append(t.bars, b)
	}
	labels := []string{"measured", "interval", "predicted"}
	if !t.ofMeasure {
		labels = append(labels, "downtime", "production")
	}
	cells := []fact{{"answer", v.Headline}, {"cause", v.Reason}}
	facts := slices.Concat(v.Answer, v.Facts)
	for _, label := range labels {
		cell := fact{label, noFact}
		if i := slices.IndexFunc(facts, func(f fact) bool { return f.Label == label }); i >= 0 {
			cell = facts[i]
		}
		cells = append(cells, cell)
	}
	for row, f := range append(cells, fact{"ending", run.ending()}, fact{"length", figure.Duration(run.History.Observed())}, fact{"seed", fmt.Sprint(run.Meta.Seed)}, fact{"command", run.command()}) {
		if row == len(t.Rows) {
			t.Rows = append(t.Rows, comparedRow{Label: f.Label})
		}
		t.Rows[row].Cells = append(t.Rows[row].Cells, f.Text)
	}
}

// Chart is nil when no run has an interval.
func (t *comparedTable) Chart() *chart.Chart {
	if len(t.bars) == 0 {
		return nil
	}
	return barsChart("Each run's interval against its prediction", t.bars)
}
