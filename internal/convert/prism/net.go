package prism

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/petri"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/solver"
)

func (e *Export) addNet(ctx context.Context, h *solver.Hierarchy, net *model.SPN, options solver.Options) error {
	var immediate *model.Transition
	for i, t := range net.Transitions {
		if t.Delay.Dist != nil {
			return t.Delay.Dist.Pos.Errorf("the delay of %s has the %s distribution, and PRISM has only exponential delays", t.Name, t.Delay.Dist.Name)
		}
		if t.Rate == nil && t.Delay.Mean == nil && immediate == nil {
			immediate = &net.Transitions[i]
		}
	}
	for _, place := range net.Places {
		e.declare(place.Name, whole)
	}
	e.up = net.Up
	_, err := h.Inspect(ctx, e.model.Name, options, func(m engine.Model, inputs []float64, options *engine.Options) error {
		compiled := m.(*petri.Model)
		if immediate != nil {
			return e.addMarkings(ctx, net, immediate, compiled, inputs, *options)
		}
		conservation, err := compiled.Conservation(inputs)
		if err != nil {
			return err
		}
		bounds := conservation.Bounds
		if len(conservation.Uncovered) > 0 {
			space, err := compiled.Tangible(ctx, inputs, options, nil)
			if err != nil {
				return e.refuse(ctx, err, "PRISM needs a bound on %s, which no invariant gives", strings.Join(conservation.Uncovered, ", "))
			}
			bounds = maxTokens(space, len(net.Places))
		}
		e.addTransitions(net, bounds)
		return nil
	})
	return err
}

// refuse explains why a net's markings were needed, and could not be had.
func (e *Export) refuse(ctx context.Context, cause error, format string, args ...any) error {
	if ctx.Err() != nil {
		return cause
	}
	return e.model.Pos.Errorf("%s, and %v", fmt.Sprintf(format, args...), cause)
}

func maxTokens(space petri.Tangible, places int) []int64 {
	bounds := make([]int64, places)
	var marking []int32
	for state := range space.Chain().Graph.States() {
		marking = space.State(state, marking)
		for i := range bounds {
			bounds[i] = max(bounds[i], int64(marking[i]))
		}
	}
	return bounds
}

// openModule declares a variable for each place. With no initial values, the
// model needs an init block.
func (e *Export) openModule(net *model.SPN, bounds []int64, initial []string) {
	fmt.Fprintf(&e.module, "module %s\n", e.taken.Claim("net"))
	for i, place := range net.Places {
		fmt.Fprintf(&e.module, "  %s : [0..%d]", e.names[place.Name].text, max(1, bounds[i]))
		if initial != nil {
			e.module.WriteString(" init " + bare(initial[i]))
		}
		e.module.WriteString(";\n")
	}
	e.module.WriteString("\n")
}

// command is a timed transition.
type command struct {
	name, guard, rate string
	after             map[string]term // the tokens of the places that it changes
}

// timedNet is a net with a command for each transition.
type timedNet struct {
	*Export
	commands []command
}

func (e *Export) addTransitions(net *model.SPN, bounds []int64) {
	var initial []string
	for _, place := range net.Places {
		initial = append(initial, e.integer(place.Tokens))
	}
	e.openModule(net, bounds, initial)
	timed := timedNet{Export: e}
	for _, t := range net.Transitions {
		c := command{name: t.Name, guard: e.guard(t), rate: e.rate(t), after: e.effect(t)}
		var updates []string
		for _, arc := range slices.Concat(t.In, t.Out) {
			update := fmt.Sprintf("(%s'=%s)", e.names[arc.Place].text, bare(c.after[arc.Place].text))
			if !slices.Contains(updates, update) {
				updates = append(updates, update)
			}
		}
		fmt.Fprintf(&e.module, "  [%s] %s -> %s : %s;\n", e.claim(t.Name), c.guard, c.rate, conjunction(updates))
		timed.commands = append(timed.commands, c)
	}
	e.module.WriteString("endmodule\n")
	e.flows = timed
}

func conjunction(parts []string) string {
	if len(parts) == 0 {
		return "true"
	}
	return strings.Join(parts, " & ")
}

func (e *Export) guard(t model.Transition) string {
	var parts []string
	for _, arc := range t.In {
		parts = append(parts, e.names[arc.Place].text+">="+e.integer(dialect.Multiplicity(arc)))
	}
	for _, arc := range t.Inhibit {
		limit := e.integer(dialect.Multiplicity(arc))
		free := e.names[arc.Place].text + "<" + limit
		if !isPositiveNumber(dialect.Multiplicity(arc)) {
			free = "(" + limit + "=0 | " + free + ")"
		}
		parts = append(parts, free)
	}
	if t.Guard != nil {
		parts = append(parts, e.condition(t.Guard))
	}
	return conjunction(parts)
}

func isPositiveNumber(n *expr.Node) bool { return n.Op == expr.Number && n.Value > 0 }

// rate is that of one server, times the servers that are busy.
func (e *Export) rate(t model.Transition) string {
	var rate string
	if t.Rate != nil {
		rate = e.floating(t.Rate)
	} else {
		rate = "(1/" + e.number(t.Delay.Mean).text + ")"
	}
	if !t.InfiniteServers && dialect.UnlessOne(t.Servers) == nil {
		return rate
	}
	var limits []string
	if t.Servers != nil {
		limits = append(limits, e.integer(t.Servers))
	}
	for _, arc := range t.In {
		degree, each := e.names[arc.Place].text, e.integer(dialect.Multiplicity(arc))
		if !isPositiveNumber(dialect.Multiplicity(arc)) {
			degree = fmt.Sprintf("(%s=0 ? 1000000000 : floor(%s/max(1, %[1]s)))", each, degree) // no arc sets no limit
		} else if each != "1" {
			degree = "floor(" + degree + "/" + each + ")"
		}
		limits = append(limits, degree)
	}
	if len(limits) == 1 {
		return rate + "*" + limits[0]
	}
	return rate + "*min(" + strings.Join(limits, ", ") + ")"
}

func (e *Export) effect(t model.Transition) map[string]term {
	after := map[string]term{}
	change := func(arcs []model.Arc, sign string) {
		for _, arc := range arcs {
			tokens, ok := after[arc.Place]
			if !ok {
				tokens = e.names[arc.Place]
			}
			after[arc.Place] = term{"(" + bare(tokens.text) + sign + e.integer(dialect.Multiplicity(arc)) + ")", whole}
		}
	}
	change(t.In, "-")
	change(t.Out, "+")
	return after
}

func (n timedNet) firings(transition string) string {
	c := n.commands[slices.IndexFunc(n.commands, func(c command) bool { return c.name == transition })]
	return fmt.Sprintf("  %s : %s;\n", c.guard, c.rate)
}

func (n timedNet) failures() string {
	var items strings.Builder
	before := n.condition(n.up)
	for _, c := range n.commands {
		if after := (translator{names: n.names, changed: c.after}).condition(n.up); after != before {
			fmt.Fprintf(&items, "  %s & %s & !%s : %s;\n", c.guard, before, after, c.rate)
		}
	}
	return items.String()
}
