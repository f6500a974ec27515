package workload

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/bug"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/schedule"
	"github.com/nines/nines/internal/sleep"
)

// Config is all that a Workload needs.
type Config struct {
	Clients int
	// RequestTime runs from a client's release to its next request, and HoldTime
	// from the grant to the release. Both are in seconds.
	RequestTime, HoldTime distributions.Distribution
	Seed                  uint64
	Resource              Resource
	// Notify is told, from any goroutine, what the operator should know at once.
	Notify func(message string)
}

// Store is the journal and the recorder; *store.Store is one.
type Store interface {
	Journal(ctx context.Context, entry history.Entry) error
	Settle(component string)
	RecordPoint(name, quantity string, point history.Point)
	Note(note string)
}

// JournalKind marks the journal's one entry for a workload. It stands for all the
// clients, since releasing for one that holds nothing is harmless. Its name is one
// that no component can have.
const (
	JournalKind = "workload"
	journalName = history.Workload
)

// retryPause is the time between tries of a release that fails.
const retryPause = time.Second

// A run gets a note if requests and releases take over one part in notedShare of
// the clients' time.
const notedShare = 20

// Workload drives the clients of one run.
type Workload struct {
	Config

	clients         sync.WaitGroup
	mutex           sync.Mutex
	held, completed int
	refusals        int
	lastRefusal     error
	// These add up the whole cycles that clients have made, and their parts.
	cycles                         int
	cycling, requesting, releasing time.Duration
}

// Plan says what the workload will do.
func (w *Workload) Plan() Plan {
	plan := w.Resource.Plan()
	plan.Clients = w.Clients
	return plan
}

// Run drives the clients from the run time from, until ctx ends. It does not wait
// for them, so that a slow request delays no repair: call ReleaseAll, whatever Run
// returns.
func (w *Workload) Run(ctx context.Context, origin time.Time, from time.Duration, store Store) error {
	if err := store.Journal(ctx, history.Entry{Component: journalName, Kind: JournalKind, At: time.Since(origin)}); err != nil {
		return err
	}
	count := func(held, completed int) {
		w.mutex.Lock()
		defer w.mutex.Unlock()
		w.held, w.completed = w.held+held, w.completed+completed
		at := time.Since(origin)
		store.RecordPoint(history.Workload, history.Held, history.Point{At: at, Value: float64(w.held), Known: true})
		store.RecordPoint(history.Workload, history.Served, history.Point{At: at, Value: float64(w.completed), Known: true})
	}
	count(0, 0)
	panics := make(chan error, w.Clients)
	for client := 1; client <= w.Clients; client++ {
		// A client alternates as a component does, on a random stream of its own. A
		// resumed run draws new times: the same again would be no new evidence.
		times := schedule.Component{Name: fmt.Sprintf("%s%d@%d", journalName, client, from), TTF: w.RequestTime, TTR: w.HoldTime}
		w.clients.Go(func() {
			if err := bug.Catch(func() error { w.serve(ctx, client, times, count); return nil }); err != nil {
				panics <- err
			}
		})
	}
	select {
	case <-ctx.Done():
	case err := <-panics:
		return err
	}
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if w.refusals > 0 {
		store.Note(fmt.Sprintf("%d of the workload's requests were refused; the last: %v", w.refusals, w.lastRefusal))
	}
	if w.cycles > 0 && w.requesting+w.releasing > w.cycling/notedShare {
		mean := func(total time.Duration) string { return figure.Duration(total / time.Duration(w.cycles)) }
		store.Note(fmt.Sprintf("of a client's mean cycle of %s, the request took %s and the release %s; a model of the workload must allow for those",
			mean(w.cycling), mean(w.requesting), mean(w.releasing)))
	}
	return nil
}

// serve is one client's life. It releases even once ctx has ended, since another
// client's request may be waiting for what it holds.
func (w *Workload) serve(ctx context.Context, client int, alternation schedule.Component, count func(held, completed int)) {
	times := alternation.Stream(w.Seed)
	for {
		times.Renew(0)
		cycle, began := times.Next(), time.Now()
		if !sleep.For(ctx, cycle.Fail) {
			return
		}
		asked := time.Now()
		err := w.Resource.Request(ctx, client)
		requesting := time.Since(asked)
		switch {
		case ctx.Err() != nil:
		case err != nil:
			w.refused(err)
		default:
			count(+1, 0)
			if sleep.For(ctx, cycle.Repair-cycle.Fail) {
				count(-1, +1)
			}
		}
		asked = time.Now()
		w.release(ctx, client) // a request that failed may have got half way
		w.cycled(time.Since(began), requesting, time.Since(asked))
	}
}

func (w *Workload) cycled(whole, requesting, releasing time.Duration) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.cycles++
	w.cycling, w.requesting, w.releasing = w.cycling+whole, w.requesting+requesting, w.releasing+releasing
}

func (w *Workload) refused(err error) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if w.refusals++; w.refusals == 1 {
		w.Notify(fmt.Sprintf("a request of the workload was refused, and the client will ask again later: %v", err))
	}
	w.lastRefusal = err
}

// release tries until it works, since a fault may be in the way.
func (w *Workload) release(ctx context.Context, client int) {
	for told := false; ; told = true {
		err := w.Resource.Release(context.WithoutCancel(ctx), client)
		if err == nil || !sleep.For(ctx, retryPause) {
			return
		}
		if !told {
			w.Notify(fmt.Sprintf("client %d could not release, and keeps trying: %v", client, err))
		}
	}
}
