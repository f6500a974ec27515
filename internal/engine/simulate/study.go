package simulate

import (
	"cmp"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/nines/nines/internal/engine"
)

const (
	// groups is the number of independent groups of runs.
	groups = 32
	// method is the name of every answer's method.
	method = string(engine.Simulation)
	// maxTime leaves room to multiply a time without overflow.
	maxTime = 1e290
)

// study is the simulation of the queries that can share their runs.
type study struct {
	dependencies *dependencies
	targets      []*target
	options      *engine.Options
	seed         uint64
	budget       int64 // of firings
	walkers      [groups]*walker

	runs int // in each group, if it is made of many
}

// eachGroup does work on each group's walker.
func (s *study) eachGroup(work func(group int, w *walker) error) error {
	if err := s.inGroups(func(group int) error { return work(group, s.walker(group)) }); err != nil {
		return err
	}
	s.options.Report(engine.Progress{Stage: "simulating", Done: s.firings(), Unit: "firings"})
	return nil
}

// inGroups does work for each group, on all cores. It returns the error of the
// first group that has one, whichever was found first.
func (s *study) inGroups(work func(group int) error) error {
	var (
		errs    [groups]error
		next    atomic.Int32
		failed  atomic.Bool
		workers sync.WaitGroup
	)
	for range min(max(s.options.Workers, 1), groups) {
		workers.Go(func() {
			for !failed.Load() {
				g := int(next.Add(1)) - 1
				if g >= groups {
					return
				}
				if errs[g] = work(g); errs[g] != nil {
					failed.Store(true)
				}
			}
		})
	}
	workers.Wait()
	return cmp.Or(errs[:]...)
}

func (s *study) walker(group int) *walker {
	if s.walkers[group] == nil {
		s.walkers[group] = newWalker(s.dependencies)
		// Rounds are planned to end within the budget, so only a surprise meets this.
		s.walkers[group].limit = 2 * s.budget / groups
	}
	return s.walkers[group]
}

// runSeed returns the seed of one of a group's runs.
func (s *study) runSeed(group, run int) uint64 { return mix(s.seed + uint64(run*groups+group)) }

func (s *study) firings() (total int64) {
	for _, w := range s.walkers {
		total += w.firings
	}
	return total
}

func (s *study) chance() bool {
	for _, w := range s.walkers {
		if w.chance {
			return true
		}
	}
	return false
}

// shortfall returns how many times more work the least precise target needs,
// which is at most 1 when all are precise enough.
func (s *study) shortfall() (most float64) {
	for _, t := range s.targets {
		most = max(most, t.shortfall(s))
	}
	if s.awaitsBranch() {
		return max(most, 2)
	}
	return most
}

// isPatient reports whether it is still worth waiting for what has not been seen.
func (s *study) isPatient() bool { return float64(s.firings()) < patience*float64(s.budget) }

// unseen bounds, at 95%, the chance of an outcome that no run has shown. A long
// run counts as three, since a warm-up is taken to be enough to forget a marking.
func (s *study) unseen() float64 {
	const none = 3.689 // the upper 97.5% limit of a Poisson mean, given a count of 0
	switch {
	case s.runs == 0:
		return none / (3 * groups)
	case !s.chance():
		return 0
	}
	return none / float64(s.runs*groups)
}

// conclude sets the answers.
func (s *study) conclude() error {
	for _, t := range s.targets {
		if err := t.conclude(s); err != nil {
			return err
		}
	}
	s.warnOfBranch()
	return nil
}

// deadlock returns a marking in which a run came to a stop, or nil.
func (s *study) deadlock() []int32 {
	for _, w := range s.walkers {
		if w.deadlock != nil {
			return w.deadlock
		}
	}
	return nil
}

func outOfEffort(err error) bool { return errors.Is(err, errEffort) }
