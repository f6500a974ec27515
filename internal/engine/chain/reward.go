package chain

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/markov"
	"github.com/nines/nines/internal/model/expr"
)

// manyStates is where binding an expression, and sharing out the states, begin to pay.
const manyStates = 4096

func sized[T any](buffer []T, n int) []T { return slices.Grow(buffer[:0], n)[:n] }

// evaluate sets values[i] to the value of p in state i.
func (q *Queries) evaluate(p *expr.Program, inputs, values []float64, options *engine.Options) error {
	if len(values) < manyStates {
		for i := range values {
			q.state = q.space.State(i, q.state)
			values[i] = p.Eval(inputs, q.state)
		}
	} else {
		evaluateInParallel(q.space, p.Bind(inputs), values, max(1, options.Workers))
	}
	for i, value := range values {
		if math.IsNaN(value) {
			return p.Pos().Errorf("%s has no value in %s: look for 0 / 0, or the root or logarithm of a negative number", p.Node(), q.space.Describe(i))
		}
		if math.IsInf(value, 0) {
			return p.Pos().Errorf("%s is infinite in %s: look for a division by zero", p.Node(), q.space.Describe(i))
		}
	}
	return nil
}

func evaluateInParallel(space Space, f expr.Func, values []float64, workers int) {
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			var state []int32
			for i := len(values) * worker / workers; i < len(values)*(worker+1)/workers; i++ {
				state = space.State(i, state)
				values[i] = f(state)
			}
		})
	}
	group.Wait()
}

// findDown marks the states in which the model is down.
func (q *Queries) findDown(inputs []float64, options *engine.Options) error {
	if len(q.down) > 0 {
		return nil
	}
	if q.up != nil {
		if err := q.evaluate(q.up, inputs, q.reward, options); err != nil {
			return err
		}
	}
	q.down = sized(q.down, len(q.reward))
	for i := range q.down {
		q.down[i] = q.up != nil && q.reward[i] == 0 || q.up == nil && !q.holds(i)
	}
	return nil
}

// indicate sets reward to 1 where set is want, and to 0 elsewhere.
func indicate(reward []float64, set []bool, want bool) {
	for i, is := range set {
		reward[i] = 0
		if is == want {
			reward[i] = 1
		}
	}
}

// failureRates sets reward to each state's rate of going from up to down.
func (q *Queries) failureRates(reward []float64) {
	rates := q.space.Chain().Rates
	clear(reward)
	q.eachFailure(func(from int, class uint32) { reward[from] += rates[class] })
}

func (q *Queries) eachFailure(visit func(from int, class uint32)) {
	for i, down := range q.down {
		if down {
			continue
		}
		for _, arc := range q.graph.Row(i) {
			if q.down[arc.To] {
				visit(i, arc.Class)
			}
		}
	}
}

// question turns a query into a question for the solver, with its rewards in
// reward. It serves every kind but those that figures answers.
func (q *Queries) question(query *query, inputs, reward []float64, options *engine.Options) (markov.Question, error) {
	question := markov.Question{Kind: markov.LongRun, Reward: reward}
	var timeErr, err error
	if query.time != nil {
		question.Kind = markov.Instant
		question.Time, timeErr = q.timeOf(query, inputs)
	}
	if query.arg != nil {
		err = q.evaluate(query.arg, inputs, reward, options)
	}
	switch query.Kind {
	case engine.MTTFF:
		question.Kind, question.Stop = markov.MeanTime, q.down
	case engine.Reliability, engine.Unreliability:
		indicate(reward, q.down, query.Kind == engine.Unreliability)
		question.Stop = q.down
	case engine.Probability, engine.MeanTimeTo:
		q.condition = sized(q.condition, len(reward))
		for i, value := range reward {
			q.condition[i] = value != 0
		}
		indicate(reward, q.condition, true)
		if query.Kind == engine.MeanTimeTo {
			question.Kind, question.Stop = markov.MeanTime, q.condition
		}
	case engine.Accumulated:
		question.Kind = markov.Accumulated
	case engine.Throughput:
		clear(reward)
		err = q.space.(Firings).Firings(query.transition, inputs, reward)
	}
	return question, cmp.Or(timeErr, err)
}

func (q *Queries) timeOf(query *query, inputs []float64) (float64, error) {
	time, err := query.time.Number(inputs, nil)
	switch {
	case err != nil:
		return 0, err
	case time < 0 || math.IsInf(time, 1):
		return 0, query.time.Pos().Errorf("the time in %s is %g; it must be finite, and not negative", query.Query, time)
	case !q.space.Chain().Discrete:
		return time, nil
	case math.Abs(time-math.Round(time)) > 1e-9:
		return 0, query.time.Pos().Errorf("the time in %s is %g; in a dtmc it is a whole number of steps", query.Query, time)
	}
	return math.Round(time), nil
}
