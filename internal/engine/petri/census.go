package petri

import (
	"context"
	"math"

	"github.com/nines/nines/internal/engine/keyset"
)

// If a net has at most the limit of markings, a census expects at least
// expectedTwins, and sees maxTwins or fewer once in two billion times.
const (
	expectedTwins = 45
	maxTwins      = 10
	censusWalk    = 16                // timed firings
	maxWander     = 1000 * censusWalk // firings of any kind
	minCensus     = 30_000            // markings found, before which a census would cost more than exploring
)

// outnumbers reports whether a net has more than a limit of tangible markings,
// by the birthday problem: independent samples from few markings, by whatever
// distribution, must often be twins. Each sample is a short random walk from
// one of the latest markings found.
func outnumbers(ctx context.Context, s *space, limit int) bool {
	p, found := newRandomWalk(s.rules), s.tangible.Len()
	seen, twins := keyset.New(s.layout.words), 0
	var marking []int32
	for range int(math.Sqrt(2*expectedTwins*float64(limit))) + 1 {
		marking = s.State(found-1-p.random.IntN(found/2+1), marking)
		if !p.wander(marking) || ctx.Err() != nil {
			return false
		}
		// Tokens that outgrow their bits can only make more twins.
		key := s.layout.pack(marking)
		if _, twin := seen.Find(key, keyset.Hash(key)); !twin {
			seen.Add(key, keyset.Hash(key))
		} else if twins++; twins > maxTwins {
			return false
		}
	}
	return true
}

// wander moves a marking on at random, and reports whether it ends up tangible.
func (p *randomWalk) wander(marking []int32) bool {
	for firings, timed := 0, 0; firings < maxWander; firings++ {
		enabled, tangible := p.enabled(marking)
		if tangible {
			if timed++; timed > censusWalk || len(enabled) == 0 {
				return true
			}
		}
		if _, ok := p.fireAny(enabled, marking); !ok {
			break
		}
	}
	return false
}
