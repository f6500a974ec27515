// Package prism is the engine of models in the PRISM language. It explores the
// states that the modules can reach, and answers both PRISM's properties and the
// queries of any chain.
package prism

import (
	"context"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/chain"
	"github.com/nines/nines/internal/engine/interval"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// compiled is the engine.Model of a PRISM file.
type compiled struct {
	*program
	queries    *chain.Queries
	queryAt    []int // the index of each among all the answers
	properties []*property
	space      *space
}

// Compile compiles a model for some queries.
func Compile(body *model.PRISM, scope engine.Scope, queries []engine.Query) (engine.Model, error) {
	p, err := newProgram(body, scope)
	if err != nil {
		return nil, err
	}
	for _, repair := range body.Repairs {
		if _, err := p.namedAction(expr.NewName(repair.Pos, repair.Name)); err != nil {
			return nil, err
		}
	}
	m := &compiled{program: p}
	var ordinary []engine.Query
	for i, query := range queries {
		if query.Kind != engine.Property {
			ordinary, m.queryAt = append(ordinary, query), append(m.queryAt, i)
			continue
		}
		property, err := p.compileProperty(body.Properties, query.Arg, scope)
		if err != nil {
			return nil, err
		}
		property.answerAt, m.properties = i, append(m.properties, property)
	}
	terms := chain.Terms{Variables: p.operands, Up: body.Up, Transition: p.namedAction}
	m.queries, err = chain.CompileQueries(ordinary, labelled{scope, body.Labels}, terms)
	return m, err
}

// labelled is a scope in which a label stands for its expression.
type labelled struct {
	engine.Scope
	labels map[string]*expr.Node
}

func (s labelled) Compile(n *expr.Node, variables engine.Variables) (*expr.Program, error) {
	if variables == nil {
		return s.Scope.Compile(n, nil)
	}
	p, err := s.Scope.Compile(n.Substitute(s.labels), variables)
	if err != nil {
		return nil, err
	}
	return p.WrittenAs(n), nil
}

func (p *program) namedAction(name *expr.Node) (int, error) {
	action := slices.Index(p.actions, name.Ident())
	if action <= 0 || name.Op != expr.Name {
		return 0, name.Pos.Errorf("no command has the action %s%s", name, source.Suggest(name.Ident(), p.actions[1:]))
	}
	return action, nil
}

// prepare makes m.space the chain at the inputs, exploring only if it must. Only a
// property can start from several states.
func (m *compiled) prepare(ctx context.Context, inputs []float64, options *engine.Options) (err error) {
	if m.space == nil || !m.space.refill(inputs) {
		m.space = nil
		if m.space, err = explore(ctx, m.program, inputs, options); err != nil {
			return err
		}
	}
	if starts := len(m.space.chain.Initial); starts > 1 && len(m.queryAt) > 0 {
		return m.initial.Pos().Errorf("the model has %d initial states, so only a property with a filter has one value", starts)
	}
	return nil
}

// Unit implements interval.Source.
func (m *compiled) Unit(ctx context.Context, inputs []float64, options *engine.Options) (interval.Unit, error) {
	if err := m.prepare(ctx, inputs, options); err != nil {
		return nil, err
	}
	return m.queries.Unit(ctx, m.space, inputs, options)
}

// Solve implements engine.Model.
func (m *compiled) Solve(ctx context.Context, inputs []float64, options *engine.Options, answers []engine.Answer) error {
	if err := m.prepare(ctx, inputs, options); err != nil {
		return err
	}
	if s := m.space; s.deadlocks > 0 {
		options.Warnf("deadlock: no command is enabled in %d of its states, such as %s; the model stays there", s.deadlocks, s.Describe(s.firstDeadlock))
	}
	if len(m.queryAt) > 0 {
		own := make([]engine.Answer, len(m.queryAt))
		if err := m.queries.Solve(ctx, m.space, inputs, options, own); err != nil {
			return err
		}
		for i, at := range m.queryAt {
			answers[at] = own[i]
		}
	}
	c := &checker{ctx: ctx, space: m.space, inputs: inputs, options: options}
	for _, p := range m.properties {
		result, err := c.solve(p)
		if err != nil {
			return p.failed(err)
		}
		answers[p.answerAt] = engine.Answer{Value: result.Value, Error: result.Error, Method: result.Method}
	}
	return nil
}

// Backward implements engine.Differentiable.
func (m *compiled) Backward(ctx context.Context, inputs, weights []float64, options *engine.Options, gradient []float64) error {
	if len(m.queryAt) > 0 {
		own := make([]float64, len(m.queryAt))
		for i, at := range m.queryAt {
			own[i] = weights[at]
		}
		if err := m.queries.Backward(ctx, m.space, inputs, own, options, gradient); err != nil {
			return err
		}
	}
	c := &checker{ctx: ctx, space: m.space, inputs: inputs, options: options}
	for _, p := range m.properties {
		if weight := weights[p.answerAt]; weight != 0 {
			if err := c.backward(p, weight, gradient); err != nil {
				return p.failed(err)
			}
		}
	}
	return nil
}

// Size implements engine.Sized.
func (m *compiled) Size() (states, transitions int) { return m.space.chain.Size() }

// StructuralInputs implements engine.Structured.
func (m *compiled) StructuralInputs() []int {
	slots := slices.Concat(m.structural, m.queries.StructuralInputs())
	if m.discrete {
		slots = append(slots, m.queries.TimeInputs()...)
	}
	for _, p := range m.properties {
		slots = append(slots, p.structural...)
	}
	slices.Sort(slots)
	return slices.Compact(slots)
}
