package report

import (
	_ "embed"
	"fmt"
	"slices"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/internal/validate"
)

//go:embed comparison.html
var comparisonBody string

// comparison has a table for each service and each measure, with a column for each
// run that has it.
type comparison struct {
	Services []comparedService
	Warnings []string
}

type comparedService struct {
	Name  string
	Runs  []comparedRun
	Rows  []comparedRow
	Chart *chart.Chart
}

type comparedRun struct {
	Path, Word string
	Verdict    validate.Verdict
}

type comparedRow struct {
	Label string
	Cells []string
}

func comparisonOf(runs []*Run) comparison {
	var c comparison
	var names, measures []string
	for _, run := range runs {
		for _, service := range run.Result.Services {
			if !slices.Contains(names, service.Name) {
				names = append(names, service.Name)
			}
		}
		for _, measure := range run.Result.Measures {
			if !slices.Contains(measures, measure.Name) {
				measures = append(measures, measure.Name)
			}
		}
		for _, warning := range run.Result.AllWarnings() {
			c.Warnings = append(c.Warnings, run.Path+": "+warning)
		}
	}
	for _, name := range names {
		c.Services = append(c.Services, compare(name, runs))
	}
	for _, name := range measures {
		c.Services = append(c.Services, compareMeasure(name, runs))
	}
	return c
}

func compare(name string, runs []*Run) comparedService {
	compared := comparedService{Name: name}
	var bars []bar
	for _, run := range runs {
		i := slices.IndexFunc(run.Result.Services, func(s validate.Service) bool { return s.Name == name })
		if i < 0 {
			continue
		}
		s := run.Result.Services[i]
		compared.add(run, verdict{name, s.Verdict, s.Reason, facts(s)}, "measured", "interval", "predicted", "downtime", "production")
		if s.Observed.Known() {
			bars = append(bars, barOf(run.Path, s))
		}
	}
	if len(bars) > 0 {
		compared.Chart = new(barsChart("Each run's interval against its prediction", bars))
	}
	return compared
}

func compareMeasure(name string, runs []*Run) comparedService {
	compared := comparedService{Name: name}
	for _, run := range runs {
		if i := slices.IndexFunc(run.Result.Measures, func(m validate.Measure) bool { return m.Name == name }); i >= 0 {
			m := run.Result.Measures[i]
			compared.add(run, verdict{name, m.Verdict, m.Reason, measureFacts(m)}, "measured", "interval", "predicted")
		}
	}
	return compared
}

// add gives a run its column, with a row for each label.
func (c *comparedService) add(run *Run, v verdict, labels ...string) {
	c.Runs = append(c.Runs, comparedRun{run.Path, v.Word(), v.Verdict})
	cells := []fact{{"cause", v.Reason}}
	for _, label := range labels {
		cell := fact{label, "none"}
		if i := slices.IndexFunc(v.Facts, func(f fact) bool { return f.Label == label }); i >= 0 {
			cell = v.Facts[i]
		}
		cells = append(cells, cell)
	}
	for row, f := range append(cells, fact{"length", figure.Duration(run.History.Observed())}, fact{"seed", fmt.Sprint(run.Meta.Seed)}) {
		if row == len(c.Rows) {
			c.Rows = append(c.Rows, comparedRow{Label: f.Label})
		}
		c.Rows[row].Cells = append(c.Rows[row].Cells, f.Text)
	}
}
