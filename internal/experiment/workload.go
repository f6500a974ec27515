package experiment

import (
	"context"

	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/workload"
	"github.com/nines/nines/scenarios"
)

// newWorkload returns nil for a scenario that has none.
func newWorkload(ctx context.Context, scenario *scenarios.Scenario, meta store.Meta, site workload.Site, notify func(string)) (*workload.Workload, error) {
	stated := scenario.Workload
	if stated == nil {
		return nil, nil
	}
	config := workload.Config{Clients: stated.Clients, Seed: meta.Seed, Notify: notify}
	var err error
	if config.RequestTime, err = scenario.Seconds(ctx, stated.RequestTime); err != nil {
		return nil, err
	}
	if config.HoldTime, err = scenario.Seconds(ctx, stated.HoldTime); err != nil {
		return nil, err
	}
	site.RunID, site.Hosts = meta.RunID, scenario.Hosts
	if config.Resource, err = stated.Resource.Open(site); err != nil {
		return nil, err
	}
	return &workload.Workload{Config: config}, nil
}

// recoverWorkload releases what a dead run's clients may hold.
func recoverWorkload(ctx context.Context, scenario *scenarios.Scenario, meta store.Meta, store workload.Store, secrets *secret.Redactor, notify func(string)) error {
	w, err := newWorkload(ctx, scenario, meta, workload.Site{Redactor: secrets, Recovering: true}, notify)
	if w == nil {
		return err
	}
	defer w.Resource.Close()
	return w.ReleaseAll(ctx, store)
}
