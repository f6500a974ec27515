package symmetry

import (
	"fmt"
	"slices"
	"strings"

	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

const (
	// minReplicas is the fewest alike places that are not taken as shared ones.
	minReplicas = 4
	// refinements is how far from a place the net is compared.
	refinements = 12
)

// spot is where a place stands among the replicas.
type spot struct {
	family  *family
	replica int
	state   string // the place of the first replica that it corresponds to
}

// family is some replicas. Each is a set of places that hold one token between them.
type family struct {
	states   []string // the first replica's places
	replicas int
}

// describe writes all of a transition but its name, with other names for its places.
func describe(t model.Transition, place func(string) string) string {
	var text strings.Builder
	fmt.Fprint(&text, t.InfiniteServers, []*expr.Node{t.Rate, t.Delay.Mean, t.Servers, t.Guard, t.Weight, t.Priority})
	for _, arcs := range [][]model.Arc{t.In, t.Out, t.Inhibit} {
		var parts []string
		for _, arc := range arcs {
			parts = append(parts, fmt.Sprintf("%q %v", place(arc.Place), arc.Multiplicity))
		}
		slices.Sort(parts)
		fmt.Fprint(&text, parts)
	}
	return text.String()
}

// refine splits the places' colours by those of their neighbours (Weisfeiler and Leman 1968).
func refine(net *model.SPN, colours map[string]string) (sizes map[string]int) {
	for range refinements {
		around, numbers := map[string][]string{}, map[string]string{}
		short := func(text string) string {
			if numbers[text] == "" {
				numbers[text] = fmt.Sprint(len(numbers))
			}
			return numbers[text]
		}
		for _, t := range net.Transitions {
			colour := short(describe(t, func(place string) string { return colours[place] }))
			for side, arcs := range [][]model.Arc{t.In, t.Out, t.Inhibit} {
				for _, arc := range arcs {
					around[arc.Place] = append(around[arc.Place], fmt.Sprint(side, ":", colour))
				}
			}
		}
		before := len(sizes)
		sizes = map[string]int{}
		for _, p := range net.Places {
			slices.Sort(around[p.Name])
			colours[p.Name] = short(fmt.Sprint(colours[p.Name], around[p.Name]))
			sizes[colours[p.Name]]++
		}
		if len(sizes) == before {
			break
		}
	}
	return sizes
}

// findReplicas guesses the replicas of a net. Folding them checks the guess.
func findReplicas(net *model.SPN) map[string]spot {
	colours := map[string]string{}
	for _, p := range net.Places {
		colours[p.Name] = fmt.Sprint(p.Tokens)
	}
	sizes := refine(net, colours)
	for name, colour := range colours {
		if sizes[colour] < minReplicas {
			colours[name] = "shared " + name
		}
	}
	sizes = refine(net, colours)
	isLocal := func(place string) bool { return sizes[colours[place]] >= minReplicas }
	neighbours := map[string][]string{}
	for _, t := range net.Transitions {
		arcs := slices.DeleteFunc(slices.Concat(t.In, t.Out), func(a model.Arc) bool { return !isLocal(a.Place) })
		for _, arc := range arcs {
			neighbours[arc.Place], neighbours[arcs[0].Place] = append(neighbours[arc.Place], arcs[0].Place), append(neighbours[arcs[0].Place], arc.Place)
		}
	}
	spots, families := map[string]spot{}, map[string]*family{}
	for _, p := range net.Places {
		if _, placed := spots[p.Name]; placed || !isLocal(p.Name) {
			continue
		}
		own := []string{p.Name}
		spots[p.Name] = spot{}
		for i := 0; i < len(own); i++ {
			for _, next := range neighbours[own[i]] {
				if _, placed := spots[next]; !placed {
					spots[next], own = spot{}, append(own, next)
				}
			}
		}
		slices.SortStableFunc(own, func(a, b string) int { return strings.Compare(colours[a], colours[b]) })
		var key strings.Builder
		for _, place := range own {
			fmt.Fprintln(&key, colours[place])
		}
		if families[key.String()] == nil {
			families[key.String()] = &family{states: own}
		}
		f := families[key.String()]
		for i, place := range own {
			spots[place] = spot{f, f.replicas, f.states[i]}
		}
		f.replicas++
	}
	return spots
}
