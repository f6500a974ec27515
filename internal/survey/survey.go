package survey

import (
	"context"
	"math"
	"slices"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/stats"
)

// Survey is what is known of a system so far. It is for one goroutine.
type Survey struct {
	*system
	trials   []*trial
	services []*knowledge
	// attempts counts the trials of each set, whatever came of them.
	attempts map[set]int
	// repairs are the measured ones that the numbers rest on.
	repairs [][]float64
}

// New returns a survey that knows what a history shows. That is empty for a new
// one.
func New(ctx context.Context, model *Model, h *history.History) (*Survey, error) {
	system, err := newSystem(model)
	if err != nil {
		return nil, err
	}
	s := &Survey{system: system, attempts: map[set]int{}}
	for i := range model.Services {
		k, err := system.newKnowledge(ctx, i)
		if err != nil {
			return nil, err
		}
		s.services = append(s.services, k)
	}
	return s, s.learn(ctx, system.readTrials(h))
}

// learn takes in more trials.
func (s *Survey) learn(ctx context.Context, trials []*trial) error {
	for _, t := range trials {
		s.trials, s.attempts[t.failed] = append(s.trials, t), s.attempts[t.failed]+1
	}
	repairs := s.measuredRepairs(s.trials)
	retimed := !slices.EqualFunc(repairs, s.repairs, slices.Equal)
	if retimed {
		if err := s.retime(ctx, repairs); err != nil {
			return err
		}
	}
	for _, k := range s.services {
		if err := k.update(ctx, s.trials, retimed); err != nil {
			return err
		}
	}
	return nil
}

// retime takes the measured repair times, pooled over each component's copies,
// in place of the stated ones.
func (s *Survey) retime(ctx context.Context, repairs [][]float64) error {
	s.repairs = repairs
	pooled := map[string][]float64{}
	for c, times := range repairs {
		pooled[s.Components[c].Group] = append(pooled[s.Components[c].Group], times...)
	}
	for c := range s.self.all() {
		if times := pooled[s.Components[c].Group]; len(times) > 0 {
			measured, err := distributions.NewEmpirical(times)
			if err != nil {
				return err
			}
			s.ttr[c] = measured
		}
	}
	predicted, err := s.Predict(ctx, repairs)
	if err != nil {
		return err
	}
	for i, k := range s.services {
		k.predicted = predicted[i]
	}
	return nil
}

// Complete reports whether every verdict and objective is settled, with little
// left untested.
func (s *Survey) Complete() bool {
	return !slices.ContainsFunc(s.services, func(k *knowledge) bool { return k.undecided(k.production()) || k.untestedShare() >= MaxUntested })
}

// undecided reports whether the verdict or the objective is open at a production figure.
func (k *knowledge) undecided(production amount) bool {
	low, high := production.low(), production.high()
	if k.Objective > 0 && low <= k.Objective && high > k.Objective {
		return true
	}
	if math.IsNaN(k.predicted) {
		return false
	}
	return !k.confirmed(production) && low <= k.predicted*(1+k.Tolerance) && high >= k.predicted/(1+k.Tolerance)
}

func (k *knowledge) confirmed(production amount) bool {
	return production.low() >= k.predicted/(1+k.Tolerance) && production.high() <= k.predicted*(1+k.Tolerance)
}

// failovers counts the single failures that the service survived.
func (k *knowledge) failovers() (count int) {
	for _, r := range k.inOrder {
		if r.failed.size() == 1 {
			count += r.survivals
		}
	}
	return count
}

// failoversWanted is how many exclude the model's rare defect: so many that it
// would have struck, at the model's confidence.
func (s *system) failoversWanted() int {
	return stats.TrialsToExclude(s.RareDefect, s.Confidence)
}
