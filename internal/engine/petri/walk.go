package petri

import (
	"math/rand/v2"
	"slices"

	"github.com/nines/nines/internal/engine/srn"
)

// randomWalk plays the token game without regard to time, to look far ahead of an
// exploration. An error ends its play: the explorer will report it if it matters.
type randomWalk struct {
	game    *srn.Game
	random  *rand.Rand
	firings []srn.Firing
	changes []srn.Tokens
}

func newRandomWalk(game *srn.Game) *randomWalk {
	return &randomWalk{game: game, random: rand.New(rand.NewPCG(1, 2))}
}

// enabled lists the rules that can fire, and tells whether the marking is tangible.
func (p *randomWalk) enabled(marking []int32) (_ []srn.Firing, tangible bool) {
	firings, vanishes, err := p.game.Choices(marking, p.firings[:0])
	if err == nil && !vanishes {
		firings, err = p.game.Race(marking, firings[:0])
	}
	p.firings = slices.DeleteFunc(firings, func(f srn.Firing) bool { return f.Speed == 0 })
	return p.firings, err == nil && !vanishes
}

func (p *randomWalk) fire(rule int32, marking []int32) bool {
	changes, err := p.game.Rules[rule].Changes(marking, &p.changes)
	for _, change := range changes {
		if marking[change.Place] += change.Count; marking[change.Place] > srn.MaxTokens {
			return false
		}
	}
	return err == nil
}

// fireAny fires one of the enabled rules, each as likely as another.
func (p *randomWalk) fireAny(enabled []srn.Firing, marking []int32) (rule int32, ok bool) {
	if len(enabled) == 0 {
		return 0, false
	}
	rule = enabled[p.random.IntN(len(enabled))].Rule
	return rule, p.fire(rule, marking)
}
