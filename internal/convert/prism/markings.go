package prism

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/petri"
	"github.com/nines/nines/internal/model"
)

// maxMarkings limits a net that is written marking by marking. PRISM tries
// every command in every state, so its time grows with the square.
const maxMarkings = 50_000

// listedNet is a net with a command for each tangible marking.
type listedNet struct {
	*Export
	places     []string
	space      petri.Tangible
	conditions []string             // that hold in one marking each
	rates      map[string][]float64 // of each transition, in each marking
}

func (e *Export) addMarkings(ctx context.Context, net *model.SPN, immediate *model.Transition, compiled *petri.Model, inputs []float64, options engine.Options) error {
	options.MaxStates = min(options.MaxStates, maxMarkings)
	watched := e.watched(net)
	space, err := compiled.Tangible(ctx, inputs, &options, watched)
	if err != nil {
		return e.refuse(ctx, err, "PRISM has no immediate transitions such as %s, so each tangible marking must be listed", immediate.Name)
	}
	n, states := listedNet{Export: e, space: space, rates: map[string][]float64{}}, space.Chain().Graph.States()
	for _, place := range net.Places {
		n.places = append(n.places, place.Name)
	}
	for _, i := range watched {
		rates := make([]float64, states)
		if err := space.Firings(i, inputs, rates); err != nil {
			return err
		}
		n.rates[net.Transitions[i].Name] = rates
	}
	for state := range states {
		n.conditions = append(n.conditions, n.describe(state))
	}
	n.write(net)
	e.flows = n
	e.Warnings = append(e.Warnings, fmt.Sprintf(
		"%s has immediate transitions, so PRISM gets its %d tangible markings, with rates that will not follow the constants", e.model.Name, states))
	return nil
}

func (n listedNet) describe(state int) string {
	var parts []string
	for i, tokens := range n.space.State(state, nil)[:len(n.places)] {
		parts = append(parts, n.names[n.places[i]].text+"="+strconv.Itoa(int(tokens)))
	}
	return conjunction(parts)
}

func (n listedNet) write(net *model.SPN) {
	chain := n.space.Chain()
	var initial []string
	if len(chain.Initial) == 1 {
		for _, tokens := range n.space.State(chain.Initial[0].State, nil) {
			initial = append(initial, strconv.Itoa(int(tokens)))
		}
	}
	n.module.WriteString("// One command for each tangible marking. Its rates are numbers: changing a constant does not change them.\n")
	n.openModule(net, maxTokens(n.space, len(n.places)), initial)
	for state, condition := range n.conditions {
		if branches := n.branches(state); len(branches) > 0 {
			fmt.Fprintf(&n.module, "  [] %s\n    -> %s;\n", condition, strings.Join(branches, "\n     + "))
		}
	}
	n.module.WriteString("endmodule\n")
	if initial != nil {
		return
	}
	var conditions []string
	for _, first := range chain.Initial {
		n.starts = append(n.starts, start{n.conditions[first.State], first.Probability})
		conditions = append(conditions, "("+n.conditions[first.State]+")")
	}
	fmt.Fprintf(&n.module, "\n// The net starts in one of these by chance. The properties weigh them.\ninit\n  %s\nendinit\n", strings.Join(conditions, "\n  | "))
}

func (n listedNet) branches(state int) (branches []string) {
	chain, from := n.space.Chain(), n.space.State(state, nil)
	for _, arc := range chain.Graph.Row(state) {
		var updates []string
		for i, tokens := range n.space.State(int(arc.To), nil)[:len(n.places)] {
			if tokens != from[i] {
				updates = append(updates, fmt.Sprintf("(%s'=%d)", n.names[n.places[i]].text, tokens))
			}
		}
		if rate := chain.Rates[arc.Class]; rate > 0 && len(updates) > 0 {
			branches = append(branches, literal(rate).text+" : "+conjunction(updates))
		}
	}
	return branches
}

func (n listedNet) items(rates []float64) string {
	var items strings.Builder
	for state, rate := range rates {
		if rate > 0 {
			fmt.Fprintf(&items, "  %s : %s;\n", n.conditions[state], literal(rate).text)
		}
	}
	return items.String()
}

func (n listedNet) firings(transition string) string { return n.items(n.rates[transition]) }

func (n listedNet) failures() string {
	program, _ := n.model.Compile(n.up, n.places...) // it has no other names
	isUp := func(state int) bool { return program.Eval(nil, n.space.State(state, nil)) != 0 }
	chain, rates := n.space.Chain(), make([]float64, len(n.conditions))
	for state := range rates {
		for _, arc := range chain.Graph.Row(state) {
			if isUp(state) && !isUp(int(arc.To)) {
				rates[state] += chain.Rates[arc.Class]
			}
		}
	}
	return n.items(rates)
}

// watched returns the indices of the transitions whose throughput is a measure.
func (e *Export) watched(net *model.SPN) (indices []int) {
	names := e.throughputs()
	for i, t := range net.Transitions {
		if slices.Contains(names, t.Name) {
			indices = append(indices, i)
		}
	}
	return indices
}
