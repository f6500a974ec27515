package structure

import (
	"context"
	"math"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/engine/quadrature"
)

// panelTolerance is the share of a mean time by which one panel of its integral may be off.
const panelTolerance = 1e-13

// needCoherent refuses a question that has no meaning where a failure can
// bring the system back up.
func (m *Model) needCoherent(q *question) error {
	if m.function.Monotone() {
		return nil
	}
	return q.Pos.Errorf("%s needs a structure that no failure can bring back up, and this one has a negated %s", q.Query, m.logic.noun())
}

// reliability uses the fact that a coherent system whose blocks are never
// repaired has not yet failed if it is up now.
func (m *Model) reliability(q *question, inputs []float64) (engine.Answer, error) {
	m.load(inputs, q.slots)
	chance := m.evaluator.Chance()
	answer := engine.Answer{Value: chance.True, Method: withoutRepair}
	if q.Kind == engine.Unreliability {
		answer.Value = chance.False
	}
	return answer, m.needCoherent(q)
}

func (m *Model) prepareLifetimes(scope engine.Scope) (err error) {
	m.lifetimes = make([]engine.Lifetime, len(m.logic.blocks))
	for _, i := range m.used {
		if m.lifetimes[i], err = scope.Lifetime(m.logic.blocks[i].Name); err != nil {
			return err
		}
	}
	return nil
}

// survival returns the system's reliability as a function of time. A call
// leaves the blocks' chances at that time loaded.
func (m *Model) survival(inputs []float64) (_ func(t float64) float64, err error) {
	blocks := make([]func(float64) (float64, float64), len(m.lifetimes))
	for _, i := range m.used {
		if blocks[i], err = m.lifetimes[i].Bind(inputs); err != nil {
			return nil, err
		}
	}
	return func(t float64) float64 {
		for _, i := range m.used {
			surviving, failed := blocks[i](t)
			m.set(i, bdd.Chance{True: surviving, False: failed})
		}
		return m.evaluator.Chance().True
	}, nil
}

// firstFailure integrates the reliability over all time.
func (m *Model) firstFailure(ctx context.Context, q *question, inputs []float64) (engine.Answer, error) {
	if err := m.needCoherent(q); err != nil {
		return engine.Answer{}, err
	}
	survival, err := m.survival(inputs)
	if err != nil {
		return engine.Answer{}, err
	}
	area, err := quadrature.MeanTime(ctx, panelTolerance, survival)
	if err != nil {
		return engine.Answer{}, err
	}
	return engine.Answer{Value: area.Sum, Error: area.Bound, Method: withoutRepair}, nil
}

// firstFailureBackward integrates the reliability's derivatives, at the same
// points as the reliability.
func (m *Model) firstFailureBackward(ctx context.Context, inputs []float64, weight float64, gradient []float64) error {
	survival, err := m.survival(inputs)
	if err != nil {
		return err
	}
	area, err := quadrature.MeanTime(ctx, panelTolerance, survival)
	if err != nil {
		return err
	}
	if math.IsInf(area.Sum, 1) {
		return engine.ErrNoDerivative
	}
	for _, p := range area.Points {
		if err := ctx.Err(); err != nil {
			return err
		}
		survival(p.Time)
		byVariable, err := m.evaluator.Gradient(ctx)
		if err != nil {
			return err
		}
		for _, i := range m.used {
			if err := m.lifetimes[i].Backward(inputs, p.Time, -weight*p.Weight*m.total(byVariable, i).Value, gradient); err != nil {
				return err
			}
		}
	}
	return nil
}
