package solution

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/petri"
	"github.com/nines/nines/internal/engine/srn"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/solver"
)

// Invariants are the place and transition invariants of some nets, and the JSON of invariants.
type Invariants struct {
	Models   []netInvariants `json:"models"`
	Warnings []string        `json:"warnings"`
}

type netInvariants struct {
	Name       string          `json:"name"`
	Invariants []invariantJSON `json:"invariants"`
	Complete   bool            `json:"complete"`
	// Uncovered places may still be bounded, by guards or priorities.
	Uncovered []string `json:"uncovered"`

	Transitions transitionInvariants `json:"transitions"`
}

type transitionInvariants struct {
	Invariants []firingCounts `json:"invariants"`
	Complete   bool           `json:"complete"`
	Uncovered  []string       `json:"uncovered"`
	LeftOut    []string       `json:"left_out"` // because their arcs depend on the marking
}

type firingCounts struct {
	Sum    string           `json:"sum"`
	Counts map[string]int64 `json:"counts"`
}

func newTransitionInvariants(r srn.Repetitions) transitionInvariants {
	found := transitionInvariants{[]firingCounts{}, !r.Partial, append([]string{}, r.Uncovered...), append([]string{}, r.Varying...)}
	for _, invariant := range r.Invariants {
		counts, terms := map[string]int64{}, make([]string, len(invariant.Counts))
		for i, name := range invariant.Transitions {
			if counts[name], terms[i] = invariant.Counts[i], expr.Quote(name); counts[name] != 1 {
				terms[i] = fmt.Sprintf("%d * %s", counts[name], terms[i])
			}
		}
		found.Invariants = append(found.Invariants, firingCounts{strings.Join(terms, " + "), counts})
	}
	return found
}

func (t transitionInvariants) writeText(w io.Writer) {
	if len(t.Invariants) > 0 {
		fmt.Fprintln(w, "  transition invariants:")
	}
	for _, invariant := range t.Invariants {
		fmt.Fprintf(w, "    %s\n", invariant.Sum)
	}
	if !t.Complete {
		fmt.Fprintln(w, "    and others, too many to list")
	} else if len(t.Uncovered) > 0 {
		fmt.Fprintf(w, "  in no transition invariant: %s\n", strings.Join(t.Uncovered, ", "))
	}
	if len(t.LeftOut) > 0 {
		fmt.Fprintf(w, "  left out of those, since their arcs depend on the marking: %s\n", strings.Join(t.LeftOut, ", "))
	}
}

type invariantJSON struct {
	Equation string           `json:"equation"`
	Weights  map[string]int64 `json:"weights"`
	Total    int64            `json:"total"`
}

func newNetInvariants(name string, c srn.Conservation, r srn.Repetitions) netInvariants {
	net := netInvariants{name, []invariantJSON{}, !c.Partial, append([]string{}, c.Uncovered...), newTransitionInvariants(r)}
	for _, invariant := range c.Invariants {
		weights := map[string]int64{}
		for _, term := range invariant.Terms {
			weights[term.Place] = term.Weight
		}
		net.Invariants = append(net.Invariants, invariantJSON{invariant.String(), weights, invariant.Total})
	}
	return net
}

// FindInvariants takes the names of models of type spn.
func FindInvariants(ctx context.Context, hierarchy *solver.Hierarchy, options solver.Options, nets []string) (Invariants, error) {
	models, warnings, err := inspect(ctx, hierarchy, options, nets, func(name string, m engine.Model, inputs []float64, _ *engine.Options) (netInvariants, error) {
		conservation, err := m.(*petri.Model).Conservation(inputs)
		if err != nil {
			return netInvariants{}, err
		}
		repetitions, err := m.(*petri.Model).Repetitions(inputs)
		return newNetInvariants(name, conservation, repetitions), err
	})
	return Invariants{models, warnings}, err
}

// WriteText says of each net whether it is bounded, and lists its invariants.
func (i Invariants) WriteText(w io.Writer) {
	for _, net := range i.Models {
		net.writeText(w)
	}
}

func (net netInvariants) writeText(w io.Writer) {
	if len(net.Uncovered) == 0 {
		fmt.Fprintf(w, "%s: bounded\n", net.Name)
	} else {
		fmt.Fprintf(w, "%s: not shown to be bounded; no invariant or inhibitor limits %s\n", net.Name, strings.Join(net.Uncovered, ", "))
	}
	for _, invariant := range net.Invariants {
		fmt.Fprintf(w, "  %s\n", invariant.Equation)
	}
	if !net.Complete {
		fmt.Fprintln(w, "  and others, too many to list")
	}
	net.Transitions.writeText(w)
}
