package simulate

import (
	"maps"
	"strings"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// minSum is the fewest places whose sum is worth keeping.
const minSum = 3

// summingScope compiles a sum of many places, such as the running machines of a
// whole site, as one more variable after the places. A walker keeps it up to
// date as tokens move, so that reading it does not cost more in a larger net.
type summingScope struct {
	engine.Scope
	places    map[string]int
	variables engine.Variables // the places and the sums
	sums      [][]int          // the places of each
}

func newSummingScope(scope engine.Scope, places []model.Place) *summingScope {
	s := &summingScope{Scope: scope, places: map[string]int{}}
	for i, place := range places {
		s.places[place.Name] = i
	}
	return s
}

// Compile implements engine.Scope.
func (s *summingScope) Compile(n *expr.Node, variables engine.Variables) (*expr.Program, error) {
	if variables == nil {
		return s.Scope.Compile(n, nil)
	}
	if s.variables == nil {
		s.variables = maps.Clone(variables)
	}
	return s.Scope.Compile(s.rewrite(n), s.variables)
}

func (s *summingScope) rewrite(n *expr.Node) *expr.Node {
	if n.Op == expr.Add || n.Op == expr.Or {
		if places, others := s.split(n, n.Op, nil, nil); len(places) >= minSum {
			return s.join(n, places, others)
		}
	}
	if len(n.Args) == 0 {
		return n
	}
	changed := *n
	changed.Args = nil
	for _, arg := range n.Args {
		changed.Args = append(changed.Args, s.rewrite(arg))
	}
	return &changed
}

// split sorts the operands of a run of one operator into places and others.
func (s *summingScope) split(n *expr.Node, op expr.Op, places []string, others []*expr.Node) ([]string, []*expr.Node) {
	if _, ok := s.places[n.Ident()]; ok && n.Op == expr.Name {
		return append(places, n.Ident()), others
	}
	if n.Op != op {
		return places, append(others, n)
	}
	for _, arg := range n.Args {
		places, others = s.split(arg, op, places, others)
	}
	return places, others
}

// join returns n with its places as one sum. Tokens are never negative, so that
// serves for "or" too.
func (s *summingScope) join(n *expr.Node, places []string, others []*expr.Node) *expr.Node {
	name := strings.Join(places, " + ")
	for _, taken := s.places[name]; taken; _, taken = s.places[name] {
		name += " "
	}
	if _, known := s.variables[name]; !known {
		s.variables[name] = expr.State(len(s.places) + len(s.sums))
		var sum []int
		for _, place := range places {
			sum = append(sum, s.places[place])
		}
		s.sums = append(s.sums, sum)
	}
	joined := expr.NewName(n.Pos, name)
	if n.Op == expr.Or {
		joined = expr.New(expr.Greater, joined, expr.NewNumber(0, n.Pos))
	}
	for _, other := range others {
		joined = expr.New(n.Op, joined, s.rewrite(other))
	}
	return joined
}
