package petri

import (
	"context"
	"fmt"
	"slices"

	"github.com/nines/nines/internal/engine/srn"
)

// Limits on the search for growth.
const (
	walkLength   = 400    // firings
	searchBudget = 50_000 // firings, over all the loops that one search tries to prove
	maxDoubtful  = 8      // loops that are followed to the limit on markings
	maxFollowed  = 8      // firings in such a loop
)

// loop is some firings that lead to a marking with more tokens than before
// them, and nowhere fewer.
type loop struct {
	rules         []int32
	before, after []int32
	growing       []int // places
}

// findGrowth returns a *sizeError if it can prove that a place grows without
// bound, or through more than a limit of markings.
//
// It walks at random from each start, looking for loops. In a plain net a loop
// repeats for ever (Karp and Miller 1969). Guards, inhibitors and priorities
// can stop it, so that is proved only if no expression reads a growing place,
// and the loop still runs once those places are fuller than any arc asks.
// Failing that, repeating a loop is far quicker than exploring as many markings.
func findGrowth(ctx context.Context, game *srn.Game, starts [][]int32, limit int) error {
	p := newPump(game)
	var doubtful []loop
	for _, start := range starts {
		markings, rules := p.walk(start)
		for length := 1; length < len(markings); length++ {
			for begin := 0; begin+length < len(markings) && p.budget > 0; begin++ {
				l, ok := newLoop(markings[begin], markings[begin+length], rules[begin:][:length])
				if !ok {
					continue
				}
				if p.budget -= length; !p.isRead(l) && p.saturates(l) {
					reason := fmt.Sprintf("the net is unbounded: %s can gather any number of tokens", game.Place(l.growing[0]))
					return &sizeError{reason: reason, unbounded: true}
				}
				if length <= maxFollowed && len(doubtful) < maxDoubtful && p.runsAfter(l, limit) {
					doubtful = append(doubtful, l)
				}
			}
		}
	}
	for _, l := range doubtful {
		if p.outlasts(ctx, l, limit) {
			return &sizeError{reason: fmt.Sprintf("%s grows through more than the limit of %d tangible markings", game.Place(l.growing[0]), limit)}
		}
	}
	return ctx.Err()
}

func newLoop(before, after, rules []int32) (l loop, ok bool) {
	for place := range before {
		if after[place] < before[place] {
			return l, false
		}
	}
	l = loop{rules: rules, before: before, after: after}
	for place := range before {
		if l.grows(place) {
			l.growing = append(l.growing, place)
		}
	}
	return l, len(l.growing) > 0
}

func (l loop) grows(place int) bool { return l.after[place] > l.before[place] }

type pump struct {
	*randomWalk
	budget   int
	watched  []bool  // places that an immediate rule's expressions read
	level    []int32 // of each place, from which on more tokens enable and disable nothing
	previous []int32
}

func newPump(game *srn.Game) *pump {
	places := len(game.Initial)
	p := &pump{randomWalk: newRandomWalk(game), budget: searchBudget, watched: make([]bool, places), level: make([]int32, places)}
	for i := range game.Rules {
		r := &game.Rules[i]
		for _, arc := range slices.Concat(r.Needs, r.Blocks) {
			p.level[arc.Place] = max(p.level[arc.Place], arc.Count)
		}
		for _, place := range r.Uses() {
			p.watched[place] = p.watched[place] || r.Timing == srn.Immediate
		}
	}
	return p
}

// walk returns markings, and the rule that leads from each to the next.
func (p *pump) walk(start []int32) (markings [][]int32, rules []int32) {
	markings = [][]int32{start}
	for range walkLength {
		marking := slices.Clone(markings[len(markings)-1])
		enabled, _ := p.enabled(marking)
		rule, ok := p.fireAny(enabled, marking)
		if !ok {
			break
		}
		markings, rules = append(markings, marking), append(rules, rule)
	}
	return markings, rules
}

// isRead reports whether more than input arcs may make a loop depend on its growing places.
func (p *pump) isRead(l loop) bool {
	return p.game.Expanded || slices.ContainsFunc(l.growing, func(place int) bool { return p.watched[place] }) ||
		slices.ContainsFunc(l.rules, func(rule int32) bool {
			r := &p.game.Rules[rule]
			return slices.ContainsFunc(r.Uses(), l.grows) ||
				slices.ContainsFunc(r.Blocks, func(b srn.Tokens) bool { return l.grows(int(b.Place)) })
		})
}

// turn fires a loop once more. It reports whether that added the same tokens as
// at first, whether it passed a tangible marking, and whether the growing places
// stayed at their levels throughout.
func (p *pump) turn(l loop, marking []int32) (same, tangible, saturated bool) {
	p.previous, saturated = append(p.previous[:0], marking...), true
	for _, rule := range l.rules {
		for _, place := range l.growing {
			saturated = saturated && marking[place] >= p.level[place]
		}
		enabled, timed := p.enabled(marking)
		if !slices.ContainsFunc(enabled, func(f srn.Firing) bool { return f.Rule == rule }) || !p.fire(rule, marking) {
			return false, false, false
		}
		tangible = tangible || timed
	}
	for place, tokens := range marking {
		if tokens-p.previous[place] != l.after[place]-l.before[place] {
			return false, false, false
		}
	}
	return true, tangible, saturated
}

// saturates reports whether a loop runs until it has made a whole turn with its
// growing places at their levels. Unless it is read, every later turn is the same.
func (p *pump) saturates(l loop) bool {
	marking := slices.Clone(l.after)
	for ; p.budget > 0; p.budget -= len(l.rules) {
		if same, _, saturated := p.turn(l, marking); !same || saturated {
			return same
		}
	}
	return false
}

// runsAfter reports whether a loop would still run after so many turns.
func (p *pump) runsAfter(l loop, turns int) bool {
	marking := slices.Clone(l.after)
	for _, place := range l.growing {
		tokens := int64(marking[place]) + int64(turns)*int64(l.after[place]-l.before[place])
		marking[place] = int32(min(tokens, srn.MaxTokens))
	}
	same, tangible, _ := p.turn(l, marking)
	return same && tangible
}

// outlasts reports whether a loop makes more than so many turns, each through
// a tangible marking that is new.
func (p *pump) outlasts(ctx context.Context, l loop, turns int) bool {
	marking := slices.Clone(l.after)
	for i := range turns + 1 {
		if same, tangible, _ := p.turn(l, marking); !same || !tangible || i%4096 == 0 && ctx.Err() != nil {
			return false
		}
	}
	return true
}
