package structure

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

const (
	method = "bdd"
	// withoutRepair is the method of the answers that let no block be repaired.
	withoutRepair = "bdd without repair"
)

// Model is a compiled block diagram or fault tree. It keeps its decision
// diagrams for as long as its counts and thresholds are unchanged.
type Model struct {
	logic     *logic
	numbers   []*expr.Program // of the logic's numbers
	used      []int           // the blocks that take part
	questions []question

	steady    []pair // by block: availability and unavailability
	times     []pair // by block: MTTF and MTTR
	lifetimes []engine.Lifetime

	values    []float64 // of numbers, in this solve
	wiring    *wiring
	function  *boolean.Function
	evaluator *boolean.Evaluator
	cuts      *boolean.Cuts
}

// pair is the slots of two figures of a block: one for up and one for down.
type pair struct{ up, down int }

// question is a query with what it reads.
type question struct {
	engine.Query
	slots []pair        // by block: reliability and unreliability at the query's time
	block int           // of an importance measure
	size  *expr.Program // of the cut sets to count

	passage *passage // of a first failure with repair
}

// CompileRBD compiles a block diagram, or the structure of a service.
func CompileRBD(body *model.RBD, scope engine.Scope, queries []engine.Query) (engine.Model, error) {
	l, err := newLogic(body.Blocks, nil, body.Up, false)
	if err != nil {
		return nil, err
	}
	return compile(l, scope, queries)
}

// CompileFaultTree compiles a fault tree, which is up while its top event is false.
func CompileFaultTree(body *model.FaultTree, scope engine.Scope, queries []engine.Query) (engine.Model, error) {
	l, err := newLogic(body.Events, body.Gates, body.Down, true)
	if err != nil {
		return nil, err
	}
	return compile(l, scope, queries)
}

func compile(l *logic, scope engine.Scope, queries []engine.Query) (engine.Model, error) {
	if len(queries) == 0 {
		if err := l.checkUnused(); err != nil {
			return nil, err
		}
	}
	m := &Model{logic: l, values: make([]float64, len(l.numbers))}
	for i := range l.blocks {
		if l.progress[i] == used {
			m.used = append(m.used, i)
		}
	}
	literal := true
	for i, n := range l.numbers {
		program, err := scope.Compile(n, nil)
		if err != nil {
			return nil, err
		}
		m.numbers, m.values[i], literal = append(m.numbers, program), n.Value, literal && n.Op == expr.Number
	}
	if len(queries) == 0 && literal && len(l.numbers) > 0 {
		if _, err := l.wire(m.values); err != nil {
			return nil, err
		}
	}
	for _, query := range queries {
		q := question{Query: query}
		if err := m.prepare(&q, scope); err != nil {
			return nil, err
		}
		m.questions = append(m.questions, q)
	}
	return m, nil
}

// prepare asks the scope for what a question reads.
func (m *Model) prepare(q *question, scope engine.Scope) (err error) {
	if m.logic.top == nil {
		return q.Pos.Errorf("%s needs a model with an up or a down", q.Query)
	}
	if q.Repair == engine.WithRepair {
		return m.preparePassage(q, scope)
	}
	switch q.Kind {
	case engine.Availability, engine.Unavailability:
		if q.Time != nil {
			q.slots, err = m.slots(scope, q.Query, engine.Availability, engine.Unavailability)
			return err
		}
	case engine.MTTF, engine.MTTR:
		if m.times == nil {
			m.times, err = m.slots(scope, q.Query, engine.MTTF, engine.MTTR)
		}
	case engine.Reliability, engine.Unreliability:
		q.slots, err = m.slots(scope, q.Query, engine.Reliability, engine.Unreliability)
		return err
	case engine.MTTFF:
		return m.prepareLifetimes(scope)
	case engine.CutSets:
		if q.Arg != nil {
			q.size, err = scope.Compile(q.Arg, nil)
		}
		return err
	case engine.Birnbaum, engine.Criticality, engine.FussellVesely, engine.RiskAchievement, engine.RiskReduction:
		q.block, err = m.subject(q.Query)
	default:
		return q.Pos.Errorf("%s is a query of chains and nets, not of block diagrams and fault trees", q.Query)
	}
	if err == nil && m.steady == nil {
		m.steady, err = m.slots(scope, engine.Query{Pos: q.Pos}, engine.Availability, engine.Unavailability)
	}
	return err
}

func (m *Model) slots(scope engine.Scope, query engine.Query, up, down engine.Kind) (slots []pair, err error) {
	slots = make([]pair, len(m.logic.blocks))
	for _, i := range m.used {
		query.Kind = up
		if slots[i].up, err = scope.Block(m.logic.blocks[i].Name, query); err != nil {
			return nil, err
		}
		query.Kind = down
		if slots[i].down, err = scope.Block(m.logic.blocks[i].Name, query); err != nil {
			return nil, err
		}
	}
	return slots, nil
}

// StructuralInputs implements engine.Structured.
func (m *Model) StructuralInputs() []int {
	var slots []int
	for _, program := range m.numbers {
		slots = append(slots, program.Inputs()...)
	}
	for _, q := range m.questions {
		if q.size != nil {
			slots = append(slots, q.size.Inputs()...)
		}
	}
	slices.Sort(slots)
	return slices.Compact(slots)
}

// shape makes sure that the diagrams are those for inputs.
func (m *Model) shape(ctx context.Context, inputs []float64, options *engine.Options) (err error) {
	for i, program := range m.numbers {
		if m.values[i], err = program.Number(inputs, nil); err != nil {
			return err
		}
	}
	if m.wiring == nil || !slices.Equal(m.values, m.wiring.values) {
		if err := m.build(ctx, options); err != nil {
			return err
		}
	}
	for _, call := range m.wiring.unreached {
		options.Warnf("%s: %s asks for more than there are, so it never holds", call.Pos, call)
	}
	return nil
}

// build makes the diagrams for m.values.
func (m *Model) build(ctx context.Context, options *engine.Options) error {
	m.wiring, m.function, m.evaluator, m.cuts = nil, nil, nil, nil
	w, err := m.logic.wire(slices.Clone(m.values))
	if err != nil {
		return err
	}
	w.circuit.Progress = func(built, gates int) {
		options.Report(engine.Progress{Stage: "building the decision diagram", Done: int64(built), Total: int64(gates), Unit: "gates"})
	}
	if m.function, err = w.circuit.Compile(ctx, w.up, bdd.NodesIn(options.MaxMemory)); err != nil {
		return err
	}
	m.wiring, m.evaluator = w, m.function.NewEvaluator()
	return nil
}

// set gives every copy of a block a chance of being up.
func (m *Model) set(block int, chance bdd.Chance) {
	for v := m.wiring.first[block]; v < m.wiring.first[block+1]; v++ {
		m.evaluator.Variables[v] = chance
	}
}

func (m *Model) load(inputs []float64, slots []pair) {
	for _, i := range m.used {
		m.set(i, bdd.Chance{True: inputs[slots[i].up], False: inputs[slots[i].down]})
	}
}

// Solve implements engine.Model.
func (m *Model) Solve(ctx context.Context, inputs []float64, options *engine.Options, answers []engine.Answer) error {
	if err := m.shape(ctx, inputs, options); err != nil {
		return explain(err)
	}
	var steady bdd.Chance
	var err error
	if m.steady != nil {
		if steady, err = m.steadyState(ctx, inputs, options); err != nil {
			return explain(err)
		}
	}
	for i := range m.questions {
		q, answer := &m.questions[i], engine.Answer{Method: method}
		if q.passage != nil {
			if answers[i], err = m.firstPassage(ctx, q, inputs, options); err != nil {
				return err
			}
			continue
		}
		switch q.Kind {
		case engine.Availability:
			answer.Value = m.chanceAt(q, inputs, steady).True
		case engine.Unavailability:
			answer.Value = m.chanceAt(q, inputs, steady).False
		case engine.MTTF, engine.MTTR:
			answer.Value, err = m.meanTime(ctx, q, inputs, steady)
		case engine.Reliability, engine.Unreliability:
			answer, err = m.reliability(q, inputs)
		case engine.MTTFF:
			answer, err = m.firstFailure(ctx, q, inputs)
		case engine.CutSets:
			answer.Value, err = m.countCuts(ctx, q, inputs)
		default:
			answer.Value, err = m.importance(ctx, q, inputs)
		}
		if err != nil {
			return explain(err)
		}
		answers[i] = answer
	}
	return nil
}

// chanceAt returns the chance of being up at the question's time, if it has one.
func (m *Model) chanceAt(q *question, inputs []float64, steady bdd.Chance) bdd.Chance {
	if q.Time == nil {
		return steady
	}
	m.load(inputs, q.slots)
	return m.evaluator.Chance()
}

// explain adds the remedy to an error at the limit on nodes.
func explain(err error) error {
	if _, atLimit := errors.AsType[*bdd.LimitError](err); atLimit {
		return fmt.Errorf("%w; raise --max-memory, or move independent parts into models of their own", err)
	}
	return err
}

// Backward implements engine.Differentiable.
func (m *Model) Backward(ctx context.Context, inputs, weights []float64, options *engine.Options, gradient []float64) error {
	var byAvailability, byMTTF, byMTTR float64
	for i, weight := range weights {
		if weight == 0 {
			continue
		}
		var err error
		switch q := &m.questions[i]; {
		case q.passage != nil:
			err = m.firstPassageBackward(ctx, q, inputs, weight, options, gradient)
		case q.slots != nil && (q.Kind == engine.Availability || q.Kind == engine.Reliability):
			err = m.backward(ctx, inputs, q.slots, weight, gradient)
		case q.slots != nil:
			err = m.backward(ctx, inputs, q.slots, -weight, gradient)
		case q.Kind == engine.Availability:
			byAvailability += weight
		case q.Kind == engine.Unavailability:
			byAvailability -= weight
		case q.Kind == engine.MTTF:
			byMTTF += weight
		case q.Kind == engine.MTTR:
			byMTTR += weight
		case q.Kind == engine.MTTFF:
			err = m.firstFailureBackward(ctx, inputs, weight, gradient)
		case q.Kind == engine.CutSets: // a count does not depend on any probability
		default:
			err = m.importanceBackward(ctx, q, inputs, weight, gradient)
		}
		if err != nil {
			return explain(err)
		}
	}
	if byMTTF != 0 || byMTTR != 0 {
		if err := m.meanTimeBackward(ctx, inputs, byMTTF, byMTTR, gradient); err != nil {
			return explain(err)
		}
	}
	if byAvailability == 0 {
		return nil
	}
	return explain(m.backward(ctx, inputs, m.steady, byAvailability, gradient))
}

// backward adds weight times the derivative of the chance of being up, when
// the blocks' chances are in slots.
func (m *Model) backward(ctx context.Context, inputs []float64, slots []pair, weight float64, gradient []float64) error {
	m.load(inputs, slots)
	byVariable, err := m.evaluator.Gradient(ctx)
	if err != nil {
		return err
	}
	for _, i := range m.used {
		slots[i].add(weight*m.total(byVariable, i).Value, inputs, gradient)
	}
	return nil
}

// total sums a derivative over the copies of a block.
func (m *Model) total(byVariable []bdd.Dual, block int) (sum bdd.Dual) {
	for _, d := range byVariable[m.wiring.first[block]:m.wiring.first[block+1]] {
		sum.Value, sum.Slope = sum.Value+d.Value, sum.Slope+d.Slope
	}
	return sum
}

// add adds a derivative by the chance of being up. It goes to the lesser of the
// two chances, whose own derivatives are the more accurate.
func (p pair) add(derivative float64, inputs, gradient []float64) {
	if inputs[p.up] < inputs[p.down] {
		gradient[p.up] += derivative
	} else {
		gradient[p.down] -= derivative
	}
}
