// Package dialect holds what the readers and writers of other tools' files
// share: an expression grammar wide enough for all of them, and the rules for
// carrying names across.
package dialect

import (
	"cmp"
	"strconv"
	"strings"
	"unicode"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// MaxNameLength leaves room, within a scenario file's limit, for the prefixes and
// suffixes of derived names.
const MaxNameLength = 150

// CheckName refuses a name that a scenario file could not hold.
func CheckName(name string, at source.Pos) error {
	switch {
	case name == "":
		return at.Errorf("a name is missing")
	case len(name) > MaxNameLength:
		return at.Errorf("the name %.40q is longer than the limit of %d bytes", name, MaxNameLength)
	case strings.TrimSpace(name) != name || strings.ContainsFunc(name, func(c rune) bool { return c == '`' || !unicode.IsPrint(c) }):
		return at.Errorf("the name %q holds a backquote or an invisible character", name)
	}
	return nil
}

// Names hands out names that differ from each other. It maps each name that is
// taken to the last number that was put after it.
type Names map[string]int

// Claim returns name, with a number after it if it is taken.
func (n Names) Claim(name string) string {
	free := name
	for n[free] > 0 {
		n[name]++
		free = name + "_" + strconv.Itoa(n[name])
	}
	n[free] = 1
	return free
}

// Reserve keeps names from being claimed.
func (n Names) Reserve(names ...string) {
	for _, name := range names {
		n[name] = max(n[name], 1)
	}
}

// Identifier returns name with "_" for all but ASCII letters and digits, and
// before a leading digit.
func Identifier(name string) string {
	name = strings.Map(func(c rune) rune {
		if c > unicode.MaxASCII || !unicode.IsLetter(c) && !unicode.IsDigit(c) {
			return '_'
		}
		return c
	}, name)
	if name == "" || unicode.IsDigit(rune(name[0])) {
		return "_" + name
	}
	return name
}

// States lists a chain's states in the order in which they are first named.
func States(edges []model.Edge) (states []string) {
	seen := map[string]bool{}
	for _, edge := range edges {
		for _, name := range []string{edge.From, edge.To} {
			if !seen[name] {
				seen[name], states = true, append(states, name)
			}
		}
	}
	return states
}

// ChainOf returns the chain of a ctmc or a dtmc, and nil for any other body.
func ChainOf(body model.Body) *model.Chain {
	switch body := body.(type) {
	case *model.CTMC:
		return &body.Chain
	case *model.DTMC:
		return &body.Chain
	}
	return nil
}

// ChainAsNet returns the net in which one token moves as a continuous-time chain
// does. The token starts in the place named initial, if there is one.
func ChainAsNet(edges []model.Edge, initial string) *model.SPN {
	net, names := &model.SPN{}, Names{}
	for _, state := range States(edges) {
		place := model.Place{Name: state, Pos: edges[0].Pos, Tokens: expr.NewNumber(0, edges[0].Pos)}
		if state == initial {
			place.Tokens = expr.NewNumber(1, place.Pos)
		}
		net.Places = append(net.Places, place)
	}
	for _, edge := range edges {
		name := edge.From + "_to_" + edge.To
		if len(name) > MaxNameLength {
			name = "move"
		}
		net.Transitions = append(net.Transitions, model.Transition{
			Name: names.Claim(name), Pos: edge.Pos, Rate: edge.Value,
			In: []model.Arc{{Place: edge.From, Pos: edge.Pos}}, Out: []model.Arc{{Place: edge.To, Pos: edge.Pos}},
		})
	}
	return net
}

// Multiplicity returns that of an arc, also where it is left out.
func Multiplicity(arc model.Arc) *expr.Node {
	return cmp.Or(arc.Multiplicity, expr.NewNumber(1, arc.Pos))
}

// UnlessOne returns n, or nil if it is the 1 that a missing key stands for.
func UnlessOne(n *expr.Node) *expr.Node {
	if n != nil && n.Op == expr.Number && n.Value == 1 {
		return nil
	}
	return n
}

// NetMeasures returns the measures that tools for nets give unasked: the mean
// tokens of each place, and the throughput of each transition.
func NetMeasures(net *model.SPN, names Names) (measures []model.Measure) {
	add := func(prefix, query, name string, at source.Pos) {
		value := expr.NewCall(at, query, expr.NewName(at, name))
		measures = append(measures, model.Measure{Name: names.Claim(prefix + name), Pos: at, Value: value})
	}
	for _, place := range net.Places {
		add("mean_", "E", place.Name, place.Pos)
	}
	for _, t := range net.Transitions {
		add("throughput_", "throughput", t.Name, t.Pos)
	}
	return measures
}

// Unsupported is the error for a model whose type a format cannot hold.
func Unsupported(format string, m model.Model) error {
	return m.Pos.Errorf("%s cannot hold the model %s, whose type is %s", format, m.Name, m.Body.Type())
}
