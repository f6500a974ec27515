package chain

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/markov"
)

// Backward adds the derivative of the sum of weights[i] * answers[i].Value, by
// each input, to gradient. It follows a Solve with the same space and inputs.
func (q *Queries) Backward(ctx context.Context, space Space, inputs, weights []float64, options *engine.Options, gradient []float64) error {
	q.space = space
	q.gradient.Clear(space.Chain())
	if err := q.backwardLongRun(ctx, inputs, weights, options, gradient); err != nil {
		return err
	}
	for i := range q.queries {
		if query := &q.queries[i]; weights[i] != 0 && !query.longRun() {
			if err := q.backwardOne(ctx, query, inputs, weights[i], options, gradient); err != nil {
				return err
			}
		}
	}
	g := &q.gradient
	if q.weighsTimesWithoutFailures(weights) {
		for class, rate := range space.Chain().Rates {
			if rate == 0 {
				g.Rates[class] = math.NaN()
			}
		}
	}
	if !floats.HasNaN(g.Rates) && !floats.HasNaN(g.Initial) {
		return space.Backward(inputs, g.Rates, g.Initial, gradient)
	}
	// A missing derivative does no harm if its rate depends on no input.
	own := make([]float64, len(gradient))
	if err := space.Backward(inputs, g.Rates, g.Initial, own); err != nil {
		return err
	}
	if slices.ContainsFunc(own, math.IsNaN) {
		return fmt.Errorf("%w: a rate or a weight is 0, and the answer jumps as soon as it is not", engine.ErrNoDerivative)
	}
	floats.Add(gradient, own)
	return nil
}

// weighsTimesWithoutFailures reports whether the mttf or mttr of a chain that
// never fails is wanted. Both jump as soon as a rate of 0 lets it fail.
func (q *Queries) weighsTimesWithoutFailures(weights []float64) bool {
	for i := range q.queries {
		if weights[i] != 0 && q.queries[i].needsFailures() && q.figures.failures.Value == 0 {
			return true
		}
	}
	return false
}

// needsFailures reports whether q is a time for each failure.
func (q *query) needsFailures() bool { return q.Kind == engine.MTTF || q.Kind == engine.MTTR }

func (q *query) longRun() bool { return q.time == nil && q.solver == nil }

// backwardLongRun differentiates all the long-run queries at once, as the mean
// of one reward.
func (q *Queries) backwardLongRun(ctx context.Context, inputs, weights []float64, options *engine.Options, gradient []float64) error {
	byDown, byFailures := q.figures.backward(q.queries, weights)
	wanted := byDown != 0 || byFailures != 0
	q.part = sized(q.part, len(q.reward))
	clear(q.reward)
	if wanted {
		indicate(q.part, q.down, true)
		floats.AddScaled(q.reward, byDown, q.part)
		q.failureRates(q.part)
		floats.AddScaled(q.reward, byFailures, q.part)
	}
	for i := range q.queries {
		if query := &q.queries[i]; weights[i] != 0 && query.longRun() && query.Arg != nil {
			if _, err := q.question(query, inputs, q.part, options); err != nil {
				return err
			}
			floats.AddScaled(q.reward, weights[i], q.part)
			wanted = true
		}
	}
	if !wanted {
		return nil
	}
	if err := q.solver.Differentiate(ctx, markov.Question{Kind: markov.LongRun, Reward: q.reward}, 1, options, &q.gradient); err != nil {
		return err
	}
	if byFailures != 0 {
		q.eachFailure(func(from int, class uint32) { q.gradient.Rates[class] += byFailures * q.gradient.Reward[from] })
	}
	for i := range q.queries {
		if query := &q.queries[i]; weights[i] != 0 && query.longRun() {
			if err := q.backwardReward(query, inputs, weights[i], gradient); err != nil {
				return err
			}
		}
	}
	return nil
}

// backward returns the derivatives of the weighted answers by the
// unavailability, of which the availability is the complement, and by the
// frequency of failures.
func (f *figures) backward(queries []query, weights []float64) (byDown, byFailures float64) {
	failures := f.failures.Value
	for i, query := range queries {
		switch weight := weights[i]; {
		case weight == 0:
		case query.Kind == engine.Availability:
			byDown -= weight
		case query.Kind == engine.Unavailability:
			byDown += weight
		case query.Kind == engine.MTTF && failures > 0:
			byDown -= weight / failures
			byFailures -= weight * (f.up.Value / failures) / failures
		case query.Kind == engine.MTTR && failures > 0:
			byDown += weight / failures
			byFailures -= weight * (f.down.Value / failures) / failures
		}
	}
	return byDown, byFailures
}

func (q *Queries) backwardOne(ctx context.Context, query *query, inputs []float64, weight float64, options *engine.Options, gradient []float64) error {
	question, err := q.question(query, inputs, q.reward, options)
	if err != nil {
		return err
	}
	defer q.release(query)
	clear(q.gradient.Reward)
	q.gradient.Time = 0
	if err := q.solverOf(query).Differentiate(ctx, question, weight, options, &q.gradient); err != nil {
		return query.failed(err)
	}
	if query.time != nil {
		query.time.Backward(inputs, nil, q.gradient.Time, gradient)
	}
	return q.backwardReward(query, inputs, 1, gradient)
}

// backwardReward follows the derivatives by each state's reward, times weight,
// back to the inputs that the reward reads.
func (q *Queries) backwardReward(query *query, inputs []float64, weight float64, gradient []float64) error {
	switch {
	case query.Kind == engine.Throughput:
		floats.ScaleTo(q.part, weight, q.gradient.Reward)
		return q.space.(Firings).FiringsBackward(query.transition, inputs, q.part, gradient)
	case (query.Kind == engine.Expectation || query.Kind == engine.Accumulated) && len(query.arg.Inputs()) > 0:
		for i, share := range q.gradient.Reward {
			if share != 0 {
				q.state = q.space.State(i, q.state)
				query.arg.Backward(inputs, q.state, weight*share, gradient)
			}
		}
	}
	return nil
}
