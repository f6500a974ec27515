// Package prism writes a chain or a net in the language of the PRISM model
// checker, and its measures as PRISM's properties.
//
// A net of timed transitions becomes one command for each. PRISM's chains have
// no immediate transitions, so a net with those becomes its tangible markings,
// one command for each, with the vanishing markings eliminated exactly.
package prism

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/convert/flat"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/timeunit"
	"github.com/nines/nines/solver"
)

// reserved has PRISM's keywords, and the names of its functions and labels.
const reserved = `A C E F G I P R S U W X Pmax Pmin Rmax Rmin Pmaxmax Pmaxmin Pminmax Pminmin Rmaxmax Rmaxmin Rminmax Rminmin
	bool clock const ctmc ctmdp double dtmc endinit endinvariant endmodule endobservables endrewards endsystem false filter formula
	func global init int invariant label lts max mdp min module nondeterministic observable observables of pomdp popta prob
	probabilistic pta rate rewards stochastic system true player endplayer smg csg tsg interval
	floor ceil round pow mod log multi deadlock`

// Export is a model in PRISM's language.
type Export struct {
	Warnings []string

	model *flat.Model
	translator
	taken   dialect.Names
	up      *expr.Node
	isDTMC  bool
	flows   flows
	starts  []start // if there are several initial states
	renamed []string

	constants, module, rewards, properties strings.Builder
	rewardNames                            map[string]string // by their items
	rewardsTaken                           dialect.Names
}

// flows gives the items of a reward structure that has, in each state, the
// rate at which something happens.
type flows interface {
	firings(transition string) string
	failures() string
}

// start is an initial state.
type start struct {
	condition   string
	probability float64
}

// New translates a model that was lifted from h.
func New(ctx context.Context, h *solver.Hierarchy, m *flat.Model, options solver.Options) (*Export, error) {
	e := &Export{model: m, translator: translator{names: map[string]term{}}, taken: dialect.Names{}, rewardNames: map[string]string{}, rewardsTaken: dialect.Names{}}
	e.rewardsTaken.Reserve(strings.Fields(reserved)...)
	e.taken.Reserve(strings.Fields(reserved)...)
	for _, c := range m.Constants {
		value := bare(e.number(c.Value).text)
		fmt.Fprintf(&e.constants, "const double %s = %s;\n", e.declare(c.Name, fractional), value)
	}
	if net, ok := m.Body.(*model.SPN); ok {
		if err := e.addNet(ctx, h, net, options); err != nil {
			return nil, err
		}
	} else if chain := dialect.ChainOf(m.Body); chain != nil {
		_, e.isDTMC = m.Body.(*model.DTMC)
		e.addChain(chain)
	} else {
		return nil, dialect.Unsupported("PRISM", model.Model{Name: m.Name, Pos: m.Pos, Body: m.Body})
	}
	return e, e.addProperties()
}

func (e *Export) claim(name string) string {
	spelt := e.taken.Claim(dialect.Identifier(name))
	if spelt != name {
		e.renamed = append(e.renamed, fmt.Sprintf("%s is %+q", spelt, name))
	}
	return spelt
}

func (e *Export) declare(name string, k kind) string {
	e.names[name] = term{e.claim(name), k}
	return e.names[name].text
}

func (e *Export) header() string {
	text := fmt.Sprintf("// The model %+q, written by nines. The time unit is %s.\n", e.model.Name, timeunit.Symbol(e.model.TimeUnit))
	for _, note := range e.renamed {
		text += "// " + note + "\n"
	}
	return text
}

// WriteModel writes the model, with its properties in a closing comment.
func (e *Export) WriteModel(w io.Writer) error {
	parts := []string{e.header(), "ctmc\n", e.constants.String(), e.module.String()}
	if e.isDTMC {
		parts[1] = "dtmc\n"
	}
	if e.up != nil {
		parts = append(parts, fmt.Sprintf("label \"up\" = %s;\n", bare(e.condition(e.up))))
	}
	parts = append(parts, e.rewards.String())
	if e.properties.Len() > 0 {
		parts = append(parts, "// Properties:\n// "+strings.ReplaceAll(strings.TrimSpace(e.properties.String()), "\n", "\n// ")+"\n")
	}
	return writeParts(w, parts...)
}

// WriteProperties writes the properties that go with the model.
func (e *Export) WriteProperties(w io.Writer) error {
	if e.properties.Len() == 0 {
		return e.model.Pos.Errorf("%s has no up and no measures, so it has no properties", e.model.Name)
	}
	return writeParts(w, e.header(), e.properties.String())
}

func writeParts(w io.Writer, parts ...string) error {
	separator := ""
	for _, part := range parts {
		if part == "" {
			continue
		}
		if _, err := io.WriteString(w, separator+part); err != nil {
			return err
		}
		separator = "\n"
	}
	return nil
}

// listedChain is a chain whose state is one variable.
type listedChain struct {
	*Export
	edges []model.Edge
}

func (e *Export) addChain(c *model.Chain) {
	states, index := dialect.States(c.Transitions), map[string]int{}
	for _, state := range states {
		e.declare(state, truth)
	}
	variable := e.taken.Claim("state")
	for i, state := range states {
		index[state] = i
		fmt.Fprintf(&e.module, "formula %s = (%s=%d);\n", e.names[state].text, variable, i)
	}
	fmt.Fprintf(&e.module, "\nmodule %s\n  %s : [0..%d] init %d;\n\n", e.taken.Claim("chain"), variable, max(1, len(states)-1), index[c.Initial.Name])
	branches, values, loops := map[string][]string{}, map[string][]string{}, map[string]bool{}
	for _, edge := range c.Transitions {
		value := e.number(edge.Value).text
		if e.isDTMC {
			value = "max(0, " + bare(value) + ")" // 1 - 0.9 - 0.1 is under 0
		}
		branches[edge.From] = append(branches[edge.From], fmt.Sprintf("%s : (%s'=%d)", value, variable, index[edge.To]))
		values[edge.From], loops[edge.From] = append(values[edge.From], value), loops[edge.From] || edge.From == edge.To
	}
	for _, state := range states {
		if e.isDTMC && !loops[state] {
			branches[state] = append(branches[state], "max(0, "+strings.Join(append([]string{"1"}, values[state]...), "-")+") : true")
		}
		if len(branches[state]) > 0 {
			fmt.Fprintf(&e.module, "  [] %s -> %s;\n", e.names[state].text, strings.Join(branches[state], " + "))
		}
	}
	e.module.WriteString("endmodule\n")
	e.up, e.flows = c.Up, listedChain{e, c.Transitions}
}

func (listedChain) firings(string) string { return "" } // the solver refuses such a query

func (c listedChain) failures() string {
	var items strings.Builder
	after := translator{names: c.names, changed: map[string]term{}}
	c.up.Walk(func(n *expr.Node) bool {
		if n.Op == expr.Name && c.names[n.Ident()].kind == truth {
			after.changed[n.Ident()] = term{"false", truth}
		}
		return true
	})
	for _, edge := range c.edges {
		after.changed[edge.To] = term{"true", truth}
		fmt.Fprintf(&items, "  %s & %s & !%s : %s;\n", c.names[edge.From].text, c.condition(c.up), after.condition(c.up), bare(c.number(edge.Value).text))
		after.changed[edge.To] = term{"false", truth}
	}
	return items.String()
}
