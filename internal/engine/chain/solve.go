package chain

import (
	"context"
	"math"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/markov"
)

// keptStates is the size past which a query's own solver, which holds a copy
// of the graph, is not kept for the next solve.
const keptStates = 100_000

// figures are the long-run measures of up, found when first needed.
type figures struct {
	up, down, failures markov.Result // failures per time unit
}

// Solve answers the queries on a space whose chain has been filled in from
// inputs. An error that wraps markov.ErrTooLarge leaves room to simulate instead.
func (q *Queries) Solve(ctx context.Context, space Space, inputs []float64, options *engine.Options, answers []engine.Answer) error {
	c := space.Chain()
	if c.Graph != q.graph || q.up != nil && len(q.up.Inputs()) > 0 {
		q.down = q.down[:0]
	}
	q.space, q.graph, q.figures = space, c.Graph, figures{}
	q.reward = sized(q.reward, c.Graph.States())
	q.solver.Load(c)
	for i := range q.queries {
		if own := q.queries[i].solver; own != nil {
			own.Load(c)
		}
	}
	for i := range q.queries {
		result, err := q.answer(ctx, &q.queries[i], inputs, options)
		if err != nil {
			return err
		}
		answers[i] = engine.Answer{Value: result.Value, Error: result.Error, Method: result.Method}
	}
	return nil
}

func (q *Queries) answer(ctx context.Context, query *query, inputs []float64, options *engine.Options) (markov.Result, error) {
	if query.Arg == nil {
		if err := q.findDown(inputs, options); err != nil {
			return markov.Result{}, err
		}
	}
	switch query.Kind {
	case engine.Availability, engine.Unavailability, engine.MTTF, engine.MTTR:
		if err := q.findFigures(ctx, query.needsFailures(), options); err != nil {
			return markov.Result{}, query.failed(err)
		}
		return q.figures.answer(query)
	}
	question, err := q.question(query, inputs, q.reward, options)
	if err != nil {
		return markov.Result{}, err
	}
	defer q.release(query)
	result, err := q.solverOf(query).Solve(ctx, question, options)
	return result, query.failed(err)
}

func (q *Queries) solverOf(query *query) *markov.Solver {
	if query.solver != nil {
		return query.solver
	}
	return &q.solver
}

func (q *Queries) release(query *query) {
	if query.solver != nil && q.graph.States() > keptStates {
		*query.solver = markov.Solver{}
		query.solver.Load(q.space.Chain())
	}
}

func (q *Queries) findFigures(ctx context.Context, failures bool, options *engine.Options) (err error) {
	f := &q.figures
	mean := markov.Question{Kind: markov.LongRun, Reward: q.reward}
	if f.up.Method == "" {
		indicate(q.reward, q.down, true)
		if f.down, err = q.solver.Solve(ctx, mean, options); err != nil {
			return err
		}
		// 1 minus the smaller of the two loses no digits, and saves a solve.
		f.up = markov.Result{Value: 1 - f.down.Value, Error: f.down.Error, Method: f.down.Method}
		if f.down.Value > 0.5 {
			indicate(q.reward, q.down, false)
			if f.up, err = q.solver.Solve(ctx, mean, options); err != nil {
				return err
			}
		}
	}
	if failures && f.failures.Method == "" {
		q.failureRates(q.reward)
		if f.failures, err = q.solver.Solve(ctx, mean, options); err != nil {
			return err
		}
		if classes := q.solver.ClosedClasses(); classes > 1 && f.failures.Value > 0 {
			options.Warnf("it can end in %d separate sets of states, so its mttf and mttr are ratios of averages over them, and may hold in none", classes)
		}
	}
	return nil
}

func (f *figures) answer(query *query) (markov.Result, error) {
	share := f.up
	if query.Kind == engine.Unavailability || query.Kind == engine.MTTR {
		share = f.down
	}
	switch {
	case !query.needsFailures():
		return share, nil
	case f.failures.Value > 0:
		time := share.Value / f.failures.Value
		return markov.Result{Value: time, Error: (share.Error + time*f.failures.Error) / f.failures.Value, Method: share.Method}, nil
	case f.down.Value > 0:
		return share, query.Pos.Errorf("the model has no %s, because it can end up down for ever; mttff is the mean time to its first failure", query.Kind)
	case query.Kind == engine.MTTF:
		return markov.Result{Value: math.Inf(1), Method: share.Method}, nil
	}
	return share, nil
}
