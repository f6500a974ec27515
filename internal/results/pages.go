package results

import (
	"context"
	"net/url"
	"path/filepath"
	"slices"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/judge"
	"github.com/nines/nines/internal/release"
	"github.com/nines/nines/internal/report"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/uptimelog"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/validate"
)

// OfRuns gathers the report on runs that were judged together, against a model that
// is nil if it was their own.
func OfRuns(ctx context.Context, runs []*judge.Run, model *scenarios.Scenario, result *validate.Result) (*report.Run, error) {
	run, err := judge.Pool(runs...)
	if err != nil {
		return nil, err
	}
	if model != nil { // the run's own scenario would say nothing of this result
		run.Scenario = model
		return &report.Run{Run: run, Result: result, JudgedBy: release.Version()}, nil
	}
	page, err := reportOf(ctx, run, result)
	page.Analysis.Corrected = nil // nothing writes it
	return page, err
}

// OfLog gathers the report on a log that was judged against a model, which may be nil.
func OfLog(sources []string, log *uptimelog.Log, model *scenarios.Scenario, result *validate.Result) *report.Run {
	var names []string
	for _, source := range sources {
		if address, err := url.Parse(source); err == nil && address.Host != "" {
			source = address.Host // the rest may hold a password
		}
		names = append(names, filepath.Base(source))
	}
	snapshot := &store.Snapshot{History: log.History}
	h := &snapshot.History
	h.Components, h.Services = nil, nil
	judged := map[string]bool{}
	for _, service := range result.Services {
		judged[service.Name] = true
	}
	for _, line := range slices.Concat(log.History.Components, log.History.Services) {
		if judged[line.Name] {
			h.Services = append(h.Services, line)
		} else {
			h.Components = append(h.Components, line)
		}
	}
	const maxNamed = 3
	run := &judge.Run{Path: figure.Some(names, maxNamed), Snapshot: snapshot, Scenario: model}
	return &report.Run{Run: run, Result: result, JudgedBy: release.Version(), IsLog: true}
}
