package simulate

import (
	"cmp"
	"context"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/srn"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// simulator is a net with the queries to simulate on it.
type simulator struct {
	net     *srn.Net
	sums    [][]int
	isChain bool // whose absorbing states are no deadlocks
	queries []query
}

// query is a compiled engine.Query.
type query struct {
	engine.Query
	reward reward
	time   *expr.Program
	rule   int // of a throughput
}

// Compile compiles a net for simulation.
func Compile(body *model.SPN, scope engine.Scope, queries []engine.Query) (engine.Model, error) {
	return compile(body, scope, queries, false)
}

func compile(body *model.SPN, outer engine.Scope, queries []engine.Query, isChain bool) (engine.Model, error) {
	scope := newSummingScope(outer, body.Places)
	net, err := srn.Compile(body, scope)
	if err != nil {
		return nil, err
	}
	m := &simulator{net: net, isChain: isChain}
	compiled := map[string]*expr.Program{}
	for _, q := range queries {
		c := query{Query: q}
		if q.Kind > engine.Throughput {
			err = q.Pos.Errorf("%s is a query of a block diagram or a fault tree", q.Kind)
		} else if q.Kind == engine.Throughput {
			c.rule, err = net.Transition(q.Arg)
		} else if n := cmp.Or(q.Arg, body.Up); n == nil {
			err = q.Pos.Errorf("the model has no up, and so no %s", q.Kind)
		} else if c.reward = (reward{compiled[n.String()], readingOf(q.Kind)}); c.reward.program == nil {
			c.reward.program, err = scope.Compile(n, net.Variables)
			compiled[n.String()] = c.reward.program
		}
		if err == nil && q.Time != nil {
			c.time, err = scope.Compile(q.Time, nil)
		}
		if err != nil {
			return nil, err
		}
		m.queries = append(m.queries, c)
	}
	m.sums = scope.sums
	return m, nil
}

func readingOf(kind engine.Kind) reading {
	switch kind {
	case engine.Expectation, engine.Accumulated:
		return asNumber
	case engine.Availability, engine.MTTF, engine.Probability, engine.MeanTimeTo:
		return whenTrue
	}
	return whenFalse
}

// horizon says how long a run must be to answer a query.
type horizon uint8

const (
	longRun horizon = iota
	fixedTime
	firstPassage
)

func (q *query) horizon() horizon {
	switch {
	case q.Kind == engine.MeanTimeTo || q.Kind == engine.MTTFF:
		return firstPassage
	case q.time != nil:
		return fixedTime
	}
	return longRun
}

// Solve implements engine.Model.
func (m *simulator) Solve(ctx context.Context, inputs []float64, options *engine.Options, answers []engine.Answer) error {
	game, err := m.net.Bind(inputs)
	if err != nil {
		return err
	}
	quiet := m.isChain
	for h, run := range [...]func(*study, context.Context) error{
		longRun: (*study).runLong, fixedTime: (*study).runFixedTimes, firstPassage: (*study).runPassages,
	} {
		s := &study{options: options, seed: mix(options.Seed + uint64(h)), budget: options.MaxFirings}
		rewards, err := m.enrol(s, horizon(h), inputs, answers)
		if err != nil {
			return err
		}
		if len(s.targets) == 0 {
			continue
		}
		if s.dependencies, err = newDependencies(game, m.sums, rewards, inputs); err != nil {
			return err
		}
		if err := s.sampleRare(ctx); err != nil {
			return err
		}
		if len(s.targets) == 0 {
			continue
		}
		if err := run(s, ctx); err != nil {
			return err
		}
		if marking := s.deadlock(); marking != nil && !quiet {
			options.Warnf("deadlock: no transition can fire in %s", game.Describe(marking))
			quiet = true
		}
		if err := s.conclude(); err != nil {
			return err
		}
	}
	return nil
}

// enrol gives a study the queries of one horizon, and returns their rewards.
func (m *simulator) enrol(s *study, h horizon, inputs []float64, answers []engine.Answer) (rewards []reward, err error) {
	for i := range m.queries {
		q := &m.queries[i]
		if q.horizon() != h {
			continue
		}
		t := &target{query: q, answer: &answers[i], accumulator: slices.Index(rewards, q.reward)}
		if t.accumulator < 0 && q.Kind != engine.Throughput {
			t.accumulator, rewards = len(rewards), append(rewards, q.reward)
		}
		if h == fixedTime {
			if t.at = q.time.Eval(inputs, nil); !(t.at >= 0 && t.at < maxTime) {
				return nil, q.time.Pos().Errorf("the time of %s must be finite and not negative, but is %g", q.Kind, t.at)
			}
		}
		s.targets = append(s.targets, t)
	}
	return rewards, nil
}
