package petri

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/chain"
	"github.com/nines/nines/internal/engine/simulate"
	"github.com/nines/nines/internal/engine/srn"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// Past these, auto would rather simulate. Work is in operations of about a nanosecond.
const (
	autoMarkings = 200_000
	autoStates   = 2_000_000 // of the equivalent chain
	autoWork     = 2e10
	maxWork      = 4e12
)

// errTransient says that a net with general delays has no exact answer at a time.
var errTransient = errors.New("a query is about a given time")

func regenerativeStates(options *engine.Options) int {
	if options.Method == engine.Auto {
		return min(options.MaxStates, autoMarkings)
	}
	return options.MaxStates
}

// regenerative solves a net with general delays exactly, if whenever one of them starts
// or ends, all that are running do.
type regenerative struct {
	cache
	general *srn.Transition
	game    *srn.ClockGame
	process *process // of the cache's space
	parts   []*part

	timed      []int        // the queries about a given time
	simulation engine.Model // of those
	answers    []engine.Answer
}

// part is queries that one equivalent chain answers: all those on the long run, or one
// mean time.
type part struct {
	indices []int
	queries *chain.Queries
	stop    *expr.Program // where a mean time ends
	chain   *equivalent
}

func (m *Model) compileRegenerative(body *model.SPN, scope engine.Scope, queries []engine.Query, terms chain.Terms) (_ *regenerative, err error) {
	r := &regenerative{cache: m.newCache(), general: m.general}
	r.withLog, r.rewrite = true, func(game *srn.Game) (*srn.Game, error) {
		r.game = game.WatchClocks()
		return r.game.Game, nil
	}
	longRun := &part{}
	for i, q := range queries {
		switch {
		case q.Time != nil:
			r.timed = append(r.timed, i)
		case q.Kind == engine.MeanTimeTo || q.Kind == engine.MTTFF:
			stop := m.conditions[slices.IndexFunc(m.conditions, func(c condition) bool { return c.query == i })]
			r.parts = append(r.parts, &part{indices: []int{i}, stop: stop.program})
		default:
			longRun.indices = append(longRun.indices, i)
		}
	}
	if longRun.indices != nil {
		r.parts = append(r.parts, longRun)
	}
	for _, p := range r.parts {
		if p.queries, err = chain.CompileQueries(pick(queries, p.indices), scope, terms); err != nil {
			return nil, err
		}
	}
	if r.timed != nil {
		r.simulation, err = simulate.Compile(body, scope, pick(queries, r.timed))
	}
	return r, err
}

func pick[T any](all []T, indices []int) (picked []T) {
	for _, i := range indices {
		picked = append(picked, all[i])
	}
	return picked
}

func (r *regenerative) Solve(ctx context.Context, inputs []float64, options *engine.Options, answers []engine.Answer) (err error) {
	transient := fmt.Errorf("the delay of %s is not exponential, and %w", r.general.Name, errTransient)
	if r.timed != nil && (r.parts == nil || options.Method != engine.Auto) {
		return transient
	}
	within := *options
	within.MaxStates = regenerativeStates(options)
	if err := r.prepare(ctx, inputs, &within); err != nil {
		return err
	}
	if r.process == nil || r.process.space != r.space {
		if r.process, err = newProcess(r.net, r.game, r.space); err != nil {
			return err
		}
	}
	if err := r.solveParts(ctx, r.process, inputs, options, answers); err != nil {
		return err
	}
	if r.answers = append(r.answers[:0], answers...); r.timed == nil {
		return nil
	}
	options.Warnf("partly simulated, because %v", transient)
	simulated := make([]engine.Answer, len(r.timed))
	err = r.simulation.Solve(ctx, inputs, options, simulated)
	for k, i := range r.timed {
		answers[i] = simulated[k]
	}
	return err
}

func (r *regenerative) solveParts(ctx context.Context, of *process, inputs []float64, options *engine.Options, answers []engine.Answer) (err error) {
	maxStates, budget, name := options.MaxStates, maxWork, "regenerative"
	if options.Method == engine.Auto {
		maxStates, budget = min(maxStates, autoStates), autoWork
	}
	if of.IsSemiMarkov() {
		name = "semi-markov"
	}
	for _, p := range r.parts {
		if stop := of.marks(p.stop, inputs); p.chain == nil || p.chain.process != of || !slices.Equal(stop, p.chain.stop) {
			// A state of the equivalent chain takes some 200 bytes, with its arcs and rates.
			if p.chain, err = of.equivalent(stop, int(min(int64(maxStates), options.MaxMemory/200))); err != nil {
				return err
			}
		}
		if err := p.chain.load(ctx, inputs, budget, options); err != nil {
			return err
		}
		own := make([]engine.Answer, len(p.indices))
		if err := p.queries.Solve(ctx, p.chain, inputs, options, own); err != nil {
			return err
		}
		for k, a := range own {
			if a.Method = name + ", " + a.Method; !math.IsInf(a.Value, 0) {
				a.Error += p.chain.Error * math.Abs(a.Value)
			}
			answers[p.indices[k]] = a
		}
	}
	return nil
}

func (r *regenerative) Backward(ctx context.Context, inputs, weights []float64, options *engine.Options, gradient []float64) error {
	if slices.ContainsFunc(r.timed, func(i int) bool { return weights[i] != 0 }) {
		return engine.ErrNoDerivative
	}
	if rule := r.space.tape.stirring(inputs); rule != nil {
		if !r.widen(ctx, inputs, options) {
			return cmp.Or(ctx.Err(), noDerivative(rule))
		}
	}
	for _, p := range r.parts {
		own := pick(weights, p.indices)
		if !slices.ContainsFunc(own, func(weight float64) bool { return weight != 0 }) {
			continue
		}
		if err := p.chain.backward(ctx, p.queries, inputs, own, options, gradient); err != nil {
			return err
		}
	}
	return nil
}

// widen solves the parts again with each speed of 0 barely above it, where the derivative
// is the one-sided one. It reports false if the answers jump.
func (r *regenerative) widen(ctx context.Context, inputs []float64, options *engine.Options) bool {
	const barely, jump = 1e-50, 1e-7
	game := r.game
	defer func() { r.game = game }()
	wider, err := r.build(ctx, inputs, options, true)
	if err != nil {
		return false
	}
	wider.tape.minSpeed = barely
	wider.refill(inputs)
	answers := slices.Clone(r.answers)
	of, err := newProcess(r.net, r.game, wider)
	if err != nil || r.solveParts(ctx, of, inputs, options, answers) != nil {
		return false
	}
	return slices.EqualFunc(answers, r.answers, func(a, b engine.Answer) bool {
		return a.Value == b.Value || math.Abs(a.Value-b.Value) <= jump*math.Abs(a.Value)+math.Sqrt(barely)
	})
}

// Size counts the net's own markings, whether their clocks have just started or not.
func (r *regenerative) Size() (states, transitions int) {
	numbers, own := map[string]int{}, make([]int, r.space.tangible.Len())
	for state := range own {
		key := fmt.Sprint(r.game.Own(r.space.State(state, nil)))
		if _, known := numbers[key]; !known {
			numbers[key] = len(numbers)
		}
		own[state] = numbers[key]
	}
	joined := map[[2]int]bool{}
	for from, state := range r.process.States {
		for _, arc := range state.Arcs {
			if own[from] != own[arc.To] {
				joined[[2]int{own[from], own[arc.To]}] = true
			}
		}
	}
	return len(numbers), len(joined)
}
