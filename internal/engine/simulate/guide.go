package simulate

import (
	"cmp"
	"container/heap"
	"context"
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine/srn"
)

// errUnsuited says that importance sampling does not apply, which leaves plain simulation.
var errUnsuited = errors.New("importance sampling does not apply")

const (
	// The most markings, and tokens in all of them, that a guide holds.
	maxGuideMarkings, maxGuideCells = 200_000, 20_000_000
	// unexploredShare is the chance of leaving the guide, over that of the event, at which it is large enough.
	unexploredShare = 1e-6
	// The limits on the sweeps that find the markings' values.
	maxGuideSweeps, maxGuideWork = 3000, 5e7
)

// guide estimates, for the likeliest markings of a cycle, how much of a rare
// condition is still to come. It takes every delay as exponential, which can cost
// precision but not correctness (L'Ecuyer and Tuffin 2011).
type guide struct {
	*dependencies
	isRare    func(marking []int32) (bool, error)
	firstOnly bool  // the condition's first occurrence is what counts, not its duration
	counters  []int // the places that nothing reads, which are kept at 0
	root      *vertex
	vertices  map[string]*vertex
}

// vertex is a marking.
type vertex struct {
	marking   []int32
	rare      bool
	vanishing bool
	edges     []edge       // the immediate or exponential rules, then the general ones
	timed     int          // the number of edges before the general ones
	rate      float64      // of those, or their weight
	busy      []srn.Firing // the general rules that are enabled

	explored bool    // its edges lead to vertices
	chance   float64 // of the likeliest path to it
	value    float64
	steered  bool // the values make its choices far from their real odds
}

type edge struct {
	rule int32
	rate float64 // or weight; of a general rule, its servers over its mean delay
	to   *vertex
}

func keyOf(marking []int32) string {
	key := make([]byte, 0, len(marking))
	for _, tokens := range marking {
		key = binary.AppendUvarint(key, uint64(tokens))
	}
	return string(key)
}

// describe fills in what a vertex's marking enables.
func (g *guide) describe(v *vertex) error {
	firings, vanishing, err := g.game.Choices(v.marking, nil)
	if v.vanishing = vanishing; err == nil && !vanishing {
		if v.rare, err = g.isRare(v.marking); err == nil {
			firings, err = g.game.Race(v.marking, firings[:0])
		}
	}
	for _, f := range firings {
		if f.Speed > 0 && g.game.Rules[f.Rule].Timing != srn.General {
			v.edges, v.rate = append(v.edges, edge{rule: f.Rule, rate: f.Speed * float64(f.Servers)}), v.rate+f.Speed*float64(f.Servers)
		}
	}
	v.timed = len(v.edges)
	if err == nil {
		v.busy, err = g.game.Clocks(v.marking, nil)
	}
	for i := 0; i < len(v.busy) && !vanishing && err == nil; i++ {
		delay, delayErr := g.game.Rules[v.busy[i].Rule].Delay(v.marking)
		if err = delayErr; err == nil {
			v.edges = append(v.edges, edge{rule: v.busy[i].Rule, rate: float64(v.busy[i].Servers) / delay.Mean()})
		}
	}
	return err
}

// after returns the marking that a rule leaves.
func (g *guide) after(marking []int32, rule int32) ([]int32, error) {
	var scratch []srn.Tokens
	changes, err := g.game.Rules[rule].Changes(marking, &scratch)
	next := slices.Clone(marking)
	for _, change := range changes {
		if next[change.Place] += change.Count; next[change.Place] > srn.MaxTokens {
			return nil, errUnsuited
		}
		for _, sum := range g.places[change.Place].sums {
			next[sum] += change.Count
		}
	}
	for _, place := range g.counters {
		next[place] = 0
	}
	return next, err
}

func (v *vertex) exit() (rate float64) {
	for _, e := range v.edges {
		rate += e.rate
	}
	return rate
}

// queue holds the vertices to explore, the likeliest first.
type queue []queued

type queued struct {
	*vertex
	chance float64
}

func (q queue) Len() int           { return len(q) }
func (q queue) Less(i, j int) bool { return q[i].chance > q[j].chance }
func (q queue) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *queue) Push(x any)        { *q = append(*q, x.(queued)) }

func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}

// explore makes the guide of the cycles from a marking, in which only exponential
// delays may run.
func (g *guide) explore(ctx context.Context, start []int32) error {
	g.root = &vertex{marking: start, chance: 1}
	g.vertices = map[string]*vertex{keyOf(start): g.root}
	if err := g.describe(g.root); err != nil || len(g.root.busy) > 0 || g.root.rate == 0 || g.root.rare || g.root.vanishing {
		return errUnsuited
	}
	var explored []*vertex
	var found float64
	waiting, limit := queue{{g.root, 1}}, min(maxGuideMarkings, maxGuideCells/(len(start)+4*len(g.root.edges)))
	for len(waiting) > 0 && len(g.vertices) < limit && waiting[0].chance*float64(len(waiting)) > unexploredShare*found {
		v := heap.Pop(&waiting).(queued).vertex
		if v.explored {
			continue
		}
		if v.explored, explored = true, append(explored, v); v.rare {
			found += v.chance
		}
		if err := cmp.Or(ctx.Err(), g.expand(v, &waiting)); err != nil {
			return err
		}
	}
	if len(waiting) == 0 && found == 0 {
		return errUnsuited // it cannot happen
	}
	g.valueFrontier(explored, waiting, found)
	return g.sweep(ctx, explored)
}

func (g *guide) expand(v *vertex, waiting *queue) error {
	exit := v.exit()
	if v.rare && g.firstOnly {
		v.edges = nil
	}
	for i := range v.edges {
		e := &v.edges[i]
		marking, err := g.after(v.marking, e.rule)
		if err != nil {
			return errUnsuited
		}
		key := keyOf(marking)
		if e.to = g.vertices[key]; e.to == nil {
			e.to = &vertex{marking: marking}
			if g.vertices[key] = e.to; g.describe(e.to) != nil {
				return errUnsuited
			}
		}
		if chance := v.chance * e.rate / exit; chance > e.to.chance && !e.to.explored {
			e.to.chance = chance
			heap.Push(waiting, queued{e.to, chance})
		}
	}
	return nil
}

// earns returns what a visit to a vertex adds to the condition.
func (g *guide) earns(v *vertex) float64 {
	switch {
	case !v.rare:
		return 0
	case g.firstOnly:
		return 1
	}
	return 1 / v.exit()
}

// valueFrontier values the vertices that were not explored as if the condition were
// sure to follow, but never so high that they draw most of the cycles from it.
func (g *guide) valueFrontier(explored []*vertex, waiting queue, found float64) {
	var earned, beyond float64
	for _, v := range explored {
		earned += v.chance * g.earns(v)
	}
	for _, v := range waiting {
		if !v.explored {
			beyond += v.chance
		}
	}
	value := 1.0
	if found > 0 {
		value = earned / max(found, beyond)
	}
	for _, v := range waiting {
		if !v.explored {
			v.value = max(value, g.earns(v.vertex))
		}
	}
}

// ahead returns the value of going to a vertex. A cycle ends at the root.
func (g *guide) ahead(v *vertex) float64 {
	if v == g.root {
		return 0
	}
	return v.value
}

// sweep solves for the values by Gauss-Seidel. Values that have not converged would
// steer long cycles astray.
func (g *guide) sweep(ctx context.Context, explored []*vertex) error {
	for sweeps, work, moved := 0, 0, true; moved; sweeps++ {
		if err := ctx.Err(); err != nil || sweeps > maxGuideSweeps || work > maxGuideWork {
			return cmp.Or(err, errUnsuited)
		}
		moved = false
		for _, v := range slices.Backward(explored) {
			value, exit := g.earns(v), v.exit()
			for _, e := range v.edges {
				value += e.rate / exit * g.ahead(e.to)
			}
			if !(value <= math.MaxFloat64) {
				return errUnsuited // the condition can last for ever
			}
			moved, v.value, work = moved || value > v.value*(1+1e-5), value, work+len(v.edges)
		}
	}
	for _, v := range explored {
		shift, exit := 0.0, v.exit()
		for _, e := range v.edges {
			shift += e.rate / exit * max(0, 1-(g.earns(v)+g.ahead(e.to))/v.value)
		}
		v.steered = shift > 0.25
	}
	return nil
}
