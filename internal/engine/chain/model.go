package chain

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/markov"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

const (
	// rowTolerance is how far the probabilities out of a state may sum from 1.
	rowTolerance = 1e-9
	// roundedZero is how far below 0 rounding can leave a probability such as 1 - 0.9 - 0.1.
	roundedZero = 1e-15
)

// IsProbability reports whether a dtmc takes x as a probability.
func IsProbability(x float64) bool { return x > -roundedZero && x <= 1+rowTolerance }

// CompileCTMC compiles a continuous-time Markov chain.
func CompileCTMC(body *model.CTMC, scope engine.Scope, queries []engine.Query) (engine.Model, error) {
	return compile(&body.Chain, false, scope, queries)
}

// CompileDTMC compiles a discrete-time Markov chain. Its times are numbers of
// steps. A state keeps whatever probability its transitions do not use; if it
// has a transition to itself, they must use it all.
func CompileDTMC(body *model.DTMC, scope engine.Scope, queries []engine.Query) (engine.Model, error) {
	return compile(&body.Chain, true, scope, queries)
}

// compiled is the engine.Model of a chain.
type compiled struct {
	space   *listed
	queries *Queries
}

// listed is the Space of a chain that is written out. Each transition is a class.
type listed struct {
	chain  markov.Chain
	names  []string
	edges  []model.Edge
	values []*expr.Program // of each edge
	from   [][]int         // the edges out of each state
}

func compile(body *model.Chain, discrete bool, scope engine.Scope, queries []engine.Query) (engine.Model, error) {
	s := &listed{edges: body.Transitions, chain: markov.Chain{Discrete: discrete}}
	index := s.nameStates()
	variables := make(engine.Variables, len(index))
	for name, i := range index {
		variables[name] = expr.StateIs(0, int32(i))
	}
	if err := s.connect(index, scope); err != nil {
		return nil, err
	}
	if len(index) == 0 {
		return nil, body.Initial.Pos.Errorf("a chain needs at least one transition")
	}
	initial, err := find(index, cmp.Or(body.Initial, model.Ref{Name: s.names[0]}))
	if err != nil {
		return nil, err
	}
	s.chain.Initial = []markov.Start{{State: initial, Probability: 1}}
	terms := Terms{Variables: variables, Up: body.Up}
	if body.UpStates != nil {
		up := make([]bool, len(index))
		for _, ref := range body.UpStates {
			state, err := find(index, ref)
			if err != nil {
				return nil, err
			}
			up[state] = true
		}
		terms.holds = func(state int) bool { return up[state] }
	}
	compiledQueries, err := CompileQueries(queries, scope, terms)
	if err != nil {
		return nil, err
	}
	return &compiled{s, compiledQueries}, nil
}

// find returns the number of a named state.
func find(index map[string]int, ref model.Ref) (int, error) {
	state, ok := index[ref.Name]
	if !ok {
		return 0, ref.Pos.Errorf("no transition names the state %q%s", ref.Name, source.Suggest(ref.Name, slices.Collect(maps.Keys(index))))
	}
	return state, nil
}

// nameStates numbers the states in the order that they are first named.
func (s *listed) nameStates() map[string]int {
	index := map[string]int{}
	for e, edge := range s.edges {
		for _, name := range []string{edge.From, edge.To} {
			if _, known := index[name]; !known {
				index[name] = len(s.names)
				s.names, s.from = append(s.names, name), append(s.from, nil)
			}
		}
		s.from[index[edge.From]] = append(s.from[index[edge.From]], e)
	}
	return index
}

func (s *listed) connect(index map[string]int, scope engine.Scope) error {
	for _, edge := range s.edges {
		if edge.From == edge.To && !s.chain.Discrete {
			return edge.Pos.Errorf("%s -> %s changes nothing in continuous time; remove it, or use type: dtmc", edge.From, edge.To)
		}
		value, err := scope.Compile(edge.Value, nil)
		if err != nil {
			return err
		}
		s.values = append(s.values, value)
	}
	var b markov.Builder
	for _, edges := range s.from {
		for _, e := range edges {
			b.Add(uint32(index[s.edges[e].To]), uint32(e))
		}
		b.EndState()
	}
	s.chain.Graph, s.chain.Rates = b.Graph(), make([]float64, len(s.edges))
	return nil
}

// Solve implements engine.Model.
func (c *compiled) Solve(ctx context.Context, inputs []float64, options *engine.Options, answers []engine.Answer) error {
	if err := c.space.fill(inputs); err != nil {
		return err
	}
	return c.queries.Solve(ctx, c.space, inputs, options, answers)
}

// Backward implements engine.Differentiable.
func (c *compiled) Backward(ctx context.Context, inputs, weights []float64, options *engine.Options, gradient []float64) error {
	return c.queries.Backward(ctx, c.space, inputs, weights, options, gradient)
}

// StructuralInputs implements engine.Structured.
func (c *compiled) StructuralInputs() []int {
	slots := c.queries.StructuralInputs()
	if c.space.chain.Discrete {
		slots = append(slots, c.queries.TimeInputs()...)
	}
	slices.Sort(slots)
	return slices.Compact(slots)
}

// fill computes the rates from the inputs.
func (s *listed) fill(inputs []float64) error {
	what, maxValue := "rate", math.MaxFloat64
	if s.chain.Discrete {
		what, maxValue = "probability", 1+rowTolerance
	}
	for e, p := range s.values {
		value, err := p.Number(inputs, nil)
		if err != nil {
			return err
		}
		if s.chain.Discrete && IsProbability(value) {
			value = max(value, 0)
		}
		if edge := &s.edges[e]; value < 0 {
			return p.Pos().Errorf("the %s of %s -> %s is %g; it cannot be negative", what, edge.From, edge.To, value)
		} else if value > maxValue {
			return p.Pos().Errorf("the %s of %s -> %s is %g, which is too large", what, edge.From, edge.To, value)
		}
		s.chain.Rates[e] = value
	}
	if s.chain.Discrete {
		return s.checkRows()
	}
	return nil
}

// checkRows checks that the probabilities out of each state make sense together.
func (s *listed) checkRows() error {
	for state, edges := range s.from {
		sum, complete := 0.0, false
		for _, e := range edges {
			sum, complete = sum+s.chain.Rates[e], complete || s.edges[e].To == s.names[state]
		}
		if sum > 1+rowTolerance || complete && sum < 1-rowTolerance {
			return s.edges[edges[0]].Pos.Errorf("the probabilities out of %s sum to %.12g, not 1", s.names[state], sum)
		}
		for i := 0; sum > 1 && i < len(edges); i++ {
			s.chain.Rates[edges[i]] /= sum
		}
	}
	return nil
}

// Chain implements Space.
func (s *listed) Chain() *markov.Chain { return &s.chain }

// State implements Space.
func (s *listed) State(index int, buffer []int32) []int32 { return append(buffer[:0], int32(index)) }

// Describe implements Space.
func (s *listed) Describe(index int) string { return "state " + expr.Quote(s.names[index]) }

// Backward implements Space.
func (s *listed) Backward(inputs, byRate, _, gradient []float64) error {
	for e, p := range s.values {
		if byRate[e] != 0 {
			p.Backward(inputs, nil, byRate[e], gradient)
		}
	}
	return nil
}

// Size implements engine.Sized.
func (c *compiled) Size() (states, transitions int) { return c.space.chain.Size() }
