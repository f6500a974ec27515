package experiment

import (
	"context"
	"time"

	"github.com/nines/nines/internal/sleep"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/validate"
)

// Reading a run costs more as its history grows. The readings are spaced to take
// about a fiftieth of a core, since the probes and faults must keep their time.
const (
	minPause       = 250 * time.Millisecond
	judgementPause = time.Second
	pausePerCost   = 50
)

// follow shows the run to watch until ctx ends. For a run until its verdict, it
// closes decided when that is in.
func (e *Experiment) follow(ctx context.Context, watch Watcher, decided chan<- struct{}) {
	var (
		result        *validate.Result
		nextJudgement = time.Now().Add(judgementPause)
		pause         = minPause
		wasDecided    bool
	)
	for sleep.For(ctx, pause) {
		began := time.Now()
		run := e.store.Snapshot()
		pause = max(minPause, pausePerCost*time.Since(began))
		if began.After(nextJudgement) {
			// The final judgement reports what keeps this one from being made.
			result, _ = e.Judge(ctx, run, false)
			nextJudgement = time.Now().Add(max(judgementPause, pausePerCost*time.Since(began)))
			// A verdict must hold twice in a row, so that the moments until the run
			// ends are unlikely to take it back.
			isDecided := e.meta.UntilVerdict && result != nil && result.Decided()
			if isDecided && wasDecided {
				close(decided)
				return
			}
			wasDecided = isDecided
		}
		watch(run, result)
	}
}

// Judge gives the verdict on this experiment's run, as validate would on its
// folder. With trace, the result has what a drawing of the run needs.
func (e *Experiment) Judge(ctx context.Context, run *store.Snapshot, trace bool) (*validate.Result, error) {
	return e.judge.Run(ctx, validate.Options{Trace: trace}, run)
}
