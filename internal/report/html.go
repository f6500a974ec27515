package report

import (
	"cmp"
	_ "embed"
	"html/template"
	"io"

	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/internal/report/diagram"
	"github.com/nines/nines/internal/report/page"
	"github.com/nines/nines/internal/report/table"
	"github.com/nines/nines/validate"
)

var (
	//go:embed report.html
	reportBody string
	//go:embed timeline.js
	timelineScript string
)

// maxTimesCharts bounds the charts of planned and achieved times. The table
// beside them has every component.
const maxTimesCharts = 24

// view is all that the full report shows of a run or a log.
type view struct {
	Title, Subtitle, Alarm string
	// Lab says how the figures under the fold differ from production's, if they do.
	Lab          string
	IsLog        bool
	Warnings     []string
	Verdicts     []verdictView
	Requirements []fact
	Corrected    bool
	Methods      string
	// Timeline and Outages are nil when there is nothing to show.
	Timeline    *timelineView
	Outages     *table.Table
	Trials      *table.Table
	Script      template.JS
	Times       []timesRow
	TimesCharts []chart.Chart
	Provenance  []fact
	Scenario    string
}

// verdictView is a service's or a measure's part of the report.
type verdictView struct {
	verdict
	// Interval and Course, which follows the run's time, are nil when too little
	// was observed.
	Interval, Course *chart.Chart
	// Production, Causes and Calendar are nil where they do not apply.
	Production, Causes, Calendar *chart.Chart
	Diagrams                     []chart.Chart
	Improvements                 []improvement
	ImprovementsNote             string
}

func viewOf(r *Run) *view {
	v := &view{
		Title: r.title(), Subtitle: r.subtitle(), Warnings: r.Result.AllWarnings(),
		Alarm: r.alarm(), Lab: evidenceHeading(r.Result), IsLog: r.IsLog, Requirements: requirementFacts(r.Result), Corrected: r.Analysis.Corrected != nil && !r.Running,
		Timeline: timelineOf(r).view(), Outages: outageTable(r), Trials: trialTable(r.Result), Script: template.JS(timelineScript),
		Methods: methodsNote(r.Result), Provenance: r.provenance(), Scenario: string(r.Meta.Scenario),
	}
	for _, judged := range worstFirst(verdictsOf(r.Result)) {
		v.Verdicts = append(v.Verdicts, verdictViewOf(r, judged))
	}
	for _, t := range timesOf(r) {
		v.Times = append(v.Times, t.row())
		if len(t.achieved) > 0 && len(v.TimesCharts) < maxTimesCharts {
			v.TimesCharts = append(v.TimesCharts, t.chart())
		}
	}
	return v
}

func verdictViewOf(r *Run, judged verdict) verdictView {
	v, s := verdictView{verdict: judged, Interval: intervalChart(judged)}, judged.service
	if s == nil {
		v.Course = levelsChart(judged.measure, r.History.Length)
		return v
	}
	v.Course = convergenceChart(s, r.History.Length)
	v.Production, v.Causes, v.Calendar = productionChart(s), causesChart(s), calendar(&r.History, s.Name)
	v.Improvements, v.ImprovementsNote = r.improvements(s)
	if r.Scenario == nil {
		return v
	}
	var hidden []string
	for _, finding := range s.Findings {
		if finding.Kind == validate.HiddenDependency && len(finding.Components) == 1 {
			hidden = append(hidden, finding.Components...)
		}
	}
	v.Diagrams = diagram.Of(r.Scenario.Model, r.modelOf(s.Name), hidden)
	up := r.Analysis.Found[s.Name]
	if r.Meta.Survey {
		up = cmp.Or(up, r.modelOf(s.Name).Up)
	}
	if up != nil {
		v.Diagrams = append(diagram.Of(r.Scenario.Model, r.modelOf(s.Name), nil), diagram.Found(r.Scenario.Model, up))
	}
	return v
}

// WriteHTML writes a run's or a log's full report.
func WriteHTML(w io.Writer, run *Run) error { return writeHTML(w, []*Run{run}) }

// writeHTML writes one run's full report, or several runs side by side.
func writeHTML(w io.Writer, runs []*Run) error {
	if len(runs) > 1 {
		return page.Write(w, "Runs compared · nines", comparisonBody, comparisonOf(runs))
	}
	v := viewOf(runs[0])
	return page.Write(w, v.Title+" · nines", reportBody, v)
}
