package survey

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/nines/nines/history"
)

// asModelled is a system that does just what its model says.
type asModelled struct {
	*Survey
	down set
}

func (m *asModelled) Change(c int, up bool) (responses []Response) {
	before := m.down
	if m.down = before.with(c); up {
		m.down = before.without(c)
	}
	for _, k := range m.services {
		response, event := Response{Up: !k.claimed.fails(m.down)}, Failover
		if up && k.claimed.fails(before) {
			event = Recovery
		} else if up {
			event = Failback
		}
		if k.Gaps != nil {
			response.Gap = seconds(k.Gaps[c][event])
		}
		responses = append(responses, response)
	}
	return responses
}

// Rehearsal is the size of a survey of a system that does just what its model says.
type Rehearsal struct {
	Trials, Faults int
	Duration       time.Duration
	// AtLeast says that the rehearsal was cut short.
	AtLeast bool
	// Complete says that every verdict and objective was settled, with little untested.
	Complete bool
}

// Rehearse surveys a simulated system, whose faults and repairs take no time.
func Rehearse(ctx context.Context, model *Model, seed uint64) (r Rehearsal, _ error) {
	const maxRehearsed = 400 // trials, to keep it quick
	s, err := New(ctx, model, &history.History{})
	if err != nil {
		return r, err
	}
	target := NewVirtual(model, &asModelled{Survey: s}, rand.New(rand.NewPCG(seed, 0)))
	r.AtLeast, err = s.Conduct(ctx, target, Options{Seed: seed, MaxTrials: maxRehearsed})
	for _, t := range s.trials {
		r.Faults += t.failed.size()
	}
	r.Trials, r.Duration, r.Complete = len(s.trials), target.Now(), s.Complete()
	return r, err
}
