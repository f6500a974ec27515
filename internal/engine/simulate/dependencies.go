package simulate

import (
	"fmt"
	"hash/fnv"
	"slices"

	"github.com/nines/nines/internal/engine/srn"
	"github.com/nines/nines/internal/model/expr"
)

// dependencies says what a change to each place can affect, so that a firing looks
// only at its neighbours. All the walkers of a study share it.
type dependencies struct {
	game    *srn.Game
	places  []placeDependents // and then the sums of places
	initial []int32
	rewards []boundReward
	rank    []int32  // of each immediate rule in game.Immediates
	names   []uint64 // a hash of each rule's name, which keys its random stream
	blocked []int32  // the number of each rule's fixed arcs that disable it at the start
}

type placeDependents struct {
	arcs    []threshold
	highest int32   // of the arcs' tokens
	readers []int32 // rules
	rewards []int32
	sums    []int32 // that it is part of, as indices of places
}

// threshold is a fixed arc. When its place comes to hold tokens, the number of
// arcs that disable the rule changes by onReaching.
type threshold struct{ rule, tokens, onReaching int32 }

// reward is a function of the marking whose integral over time is kept.
type reward struct {
	program *expr.Program
	reading reading
}

// reading says how the value of a reward's expression is taken.
type reading uint8

const (
	asNumber  reading = iota
	whenTrue          // 1 while it holds
	whenFalse         // 1 while it does not
)

type boundReward struct {
	reward
	at    expr.Func
	place int // if the expression is only that, or else -1
}

func newDependencies(game *srn.Game, sums [][]int, rewards []reward, inputs []float64) (*dependencies, error) {
	w := &dependencies{
		game: game, places: make([]placeDependents, len(game.Initial)+len(sums)), initial: slices.Clone(game.Initial),
		rank: make([]int32, len(game.Rules)), blocked: make([]int32, len(game.Rules)),
	}
	for _, sum := range sums {
		if err := w.addSum(sum); err != nil {
			return nil, err
		}
	}
	for i := range game.Rules {
		r := &game.Rules[i]
		for _, arc := range r.Needs {
			w.connect(int32(i), arc, -1)
		}
		for _, arc := range r.Blocks {
			w.connect(int32(i), arc, 1)
		}
		for _, place := range r.Reads {
			w.places[place].readers = append(w.places[place].readers, int32(i))
		}
		name := fnv.New64a()
		_, _ = name.Write([]byte(r.Name))
		w.names = append(w.names, name.Sum64())
	}
	for rank, rule := range game.Immediates {
		w.rank[rule] = int32(rank)
	}
	for i, r := range rewards {
		bound := boundReward{r, r.program.Bind(inputs), -1}
		if r.program.Node().Op == expr.Name && r.program.UsesState() {
			bound.place = r.program.States()[0]
		}
		w.rewards = append(w.rewards, bound)
		for _, place := range r.program.States() {
			w.places[place].rewards = append(w.places[place].rewards, int32(i))
		}
	}
	return w, nil
}

func (w *dependencies) addSum(places []int) error {
	var tokens int32
	for _, place := range places {
		w.places[place].sums = append(w.places[place].sums, int32(len(w.initial)))
		if tokens += w.initial[place]; tokens > srn.MaxTokens {
			return w.overflow(int32(place))
		}
	}
	w.initial = append(w.initial, tokens)
	return nil
}

func (w *dependencies) overflow(place int32) error {
	return fmt.Errorf("%s, or a sum with it, comes to more than the limit of %d tokens", w.game.Place(int(place)), srn.MaxTokens)
}

func (w *dependencies) connect(rule int32, arc srn.Tokens, onReaching int32) {
	p := &w.places[arc.Place]
	p.arcs = append(p.arcs, threshold{rule, arc.Count, onReaching})
	p.highest = max(p.highest, arc.Count)
	if reached := w.game.Initial[arc.Place] >= arc.Count; reached == (onReaching > 0) {
		w.blocked[rule]++
	}
}

// sinks tells which places only collect tokens: nothing depends on them.
func (w *dependencies) sinks() []bool {
	sinks := make([]bool, len(w.places))
	for i, p := range w.places {
		sinks[i] = len(p.arcs)+len(p.readers)+len(p.rewards)+len(p.sums) == 0
	}
	for i := range w.game.Rules {
		for _, place := range w.game.Rules[i].Uses() {
			sinks[place] = false
		}
	}
	return sinks[:len(w.game.Initial)]
}

// mix is the finaliser of SplitMix64, which turns related keys into unrelated seeds.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
