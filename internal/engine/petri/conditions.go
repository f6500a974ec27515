package petri

import (
	"math"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/chain"
	"github.com/nines/nines/internal/engine/keyset"
	"github.com/nines/nines/internal/model/expr"
)

// condition is what a query waits for, or measures the probability of.
type condition struct {
	query   int
	kind    engine.Kind
	program *expr.Program
}

func compileConditions(queries []engine.Query, scope engine.Scope, terms chain.Terms) (conditions []condition, err error) {
	for i, q := range queries {
		n := q.Arg
		switch q.Kind {
		case engine.Probability, engine.MeanTimeTo:
		case engine.Unavailability, engine.Unreliability, engine.MTTF, engine.MTTFF:
			n = expr.New(expr.Not, terms.Up)
		default:
			continue
		}
		program, err := scope.Compile(n, terms.Variables)
		if err != nil {
			return nil, err
		}
		conditions = append(conditions, condition{i, q.Kind, program})
	}
	return conditions, nil
}

// warnOfVanishing explains a probability of 0, or an infinite mean time, that is due to a
// condition which holds only while no time passes. The space is nil after a simulation.
func (m *Model) warnOfVanishing(s *space, inputs []float64, answers []engine.Answer, options *engine.Options) {
	for _, c := range m.conditions {
		value := answers[c.query].Value
		isTime := c.kind == engine.MeanTimeTo || c.kind == engine.MTTF || c.kind == engine.MTTFF
		switch never := math.IsInf(value, 1) || value == 0 && !isTime; {
		case !never || options.Warn == nil:
		case s == nil && isTime && m.net.HasImmediates():
			options.Warnf("%s may hold only in vanishing markings, where no time passes and no query sees it", c.program.Node())
		case s == nil:
		default:
			holds := c.program.Bind(inputs)
			if marking := s.find(s.vanishingMarkings, holds); marking != nil && s.find(s.tangible, holds) == nil {
				options.Warnf("%s holds only in vanishing markings, such as the %s, where no time passes and no query sees it; "+
					"use the throughput of a transition that fires there, or give that transition a delay", c.program.Node(), s.rules.Describe(marking))
			}
		}
	}
}

// find returns one of some markings in which a condition holds, or nil.
func (s *space) find(markings *keyset.Table, holds expr.Func) []int32 {
	var marking []int32
	for i := range markings.Len() {
		if marking = s.layout.unpack(markings.Key(i), marking); holds(marking) > 0 || holds(marking) < 0 {
			return marking
		}
	}
	return nil
}
