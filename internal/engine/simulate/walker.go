package simulate

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nines/nines/internal/engine/srn"
)

// errEffort says that a walker has made as many firings as it may.
var errEffort = errors.New("the simulation reached its limit of firings")

// walker is one run of a net, by the next-reaction method (Gibson and Bruck
// 2000): each enabled timed transition has a clock, and the soonest fires.
type walker struct {
	*dependencies
	seed     uint64
	marking  []int32
	rules    []ruleState
	gauges   []accumulator // of the rewards
	calendar calendar

	// The time is origin + now. The origin keeps moving up, so that a short
	// delay keeps its digits late in a long run.
	origin, now float64
	// A place's tokens integrate to area + tokens * now.
	area []float64

	firings, limit int64    // over all its runs
	chance         bool     // whether any run has drawn a number that mattered
	deadlock       []int32  // the first marking in which a run came to a stop
	branches       []branch // of each rule, over all its runs
	awaited        int      // gauges that end advance when the last has been non-zero

	// What the firings so far may have changed, and is yet to be looked at.
	candidates     []uint64 // a bit for the rank of each immediate rule that may be enabled
	candidateCount int
	staleTimed     []int32
	staleGeneral   []int32 // whose clocks may have to stop before time passes
	staleGauges    []int32

	choices []int32
	changes []srn.Tokens
}

type ruleState struct {
	blocked        int32 // fixed arcs that disable it
	timing         srn.Timing
	stale, trimmed bool
	speed          float64 // its whole rate, or its weight; 0 while disabled, or hasFired
	work           float64 // left of an exponential delay, at rate 1; negative before it is drawn
	servers        servers // of a general rule
	fired          int64
	stream         rand.PCG
	random         *rand.Rand // on stream
}

// hasFired is the speed of an exponential rule from its firing until its next delay begins.
const hasFired = -1

// accumulator follows a reward.
type accumulator struct {
	value, since, integral float64
	rises                  int64
	firstTime              float64 // at which it was not 0, or +Inf
	stale, awaited         bool
}

func newWalker(w *dependencies) *walker {
	rules := len(w.game.Rules)
	made := &walker{
		dependencies: w, marking: make([]int32, len(w.places)), area: make([]float64, len(w.game.Initial)),
		rules: make([]ruleState, rules), gauges: make([]accumulator, len(w.rewards)),
		candidates: make([]uint64, (len(w.game.Immediates)+63)/64),
		calendar:   newCalendar(rules), branches: make([]branch, rules),
	}
	for i := range made.rules {
		made.rules[i].random = rand.New(&made.rules[i].stream)
	}
	return made
}

// start begins a run, and takes it to its first tangible marking. Each rule
// draws from a stream of its own, keyed by the seed and its name, so a change
// to one part of a net leaves the luck of the others as it was.
func (w *walker) start(seed uint64) error {
	copy(w.marking, w.initial)
	clear(w.area)
	clear(w.candidates)
	w.seed, w.origin, w.now, w.candidateCount, w.awaited = seed, 0, 0, 0, 0
	w.staleTimed, w.staleGeneral, w.staleGauges = w.staleTimed[:0], w.staleGeneral[:0], w.staleGauges[:0]
	w.calendar.reset()
	for i := range w.rules {
		r := &w.rules[i]
		*r = ruleState{blocked: w.blocked[i], timing: w.game.Rules[i].Timing, work: -1, random: r.random, servers: r.servers[:0], trimmed: true}
		key := mix(seed ^ w.names[i])
		r.stream.Seed(key, mix(key))
		if r.blocked == 0 {
			w.touch(int32(i))
		}
	}
	for i := range w.gauges {
		w.gauges[i] = accumulator{firstTime: math.Inf(1), stale: true}
		w.staleGauges = append(w.staleGauges, int32(i))
	}
	w.firings += int64(1 + len(w.rules)/4) // what starting costs
	return w.settle()
}

// dead reports whether nothing can fire any more.
func (w *walker) dead() bool { return w.calendar.empty() }

// advance runs up to and including a time. With no end to time, it runs until
// no gauge is awaited, or the net is dead.
func (w *walker) advance(ctx context.Context, until float64) error {
	endless := math.IsInf(until, 1)
	left := until - w.origin
	for {
		// A short run of a large net ends before its first pause.
		if err := ctx.Err(); err != nil {
			return err
		}
		for pause := w.firings + int64(max(1024, 16*len(w.rules))); w.firings < pause; {
			if _, due := w.calendar.next(); due > left || w.dead() || endless && w.awaited == 0 {
				if !endless {
					w.now = max(w.now, left)
				}
				if w.dead() && w.deadlock == nil {
					w.deadlock = slices.Clone(w.marking)
				}
				return nil
			}
			if err := w.step(); err != nil {
				return err
			}
		}
		if w.firings > w.limit {
			return errEffort
		}
		left -= w.now
		w.moveOrigin()
	}
}

func (w *walker) moveOrigin() {
	w.calendar.shift(w.now)
	for i := range w.rules {
		for k := range w.rules[i].servers {
			w.rules[i].servers[k] -= w.now
		}
	}
	for i := range w.gauges {
		g := &w.gauges[i]
		g.integral, g.since = w.integral(i), 0
	}
	for place := range w.area {
		w.area[place] = w.tokenTime(place)
	}
	w.origin, w.now = w.origin+w.now, 0
}

// integral returns that of a reward, from the start until now.
func (w *walker) integral(reward int) float64 {
	g := &w.gauges[reward]
	return g.integral + g.value*(w.now-g.since)
}

// tokenTime returns the integral of a place's tokens, from the start until now.
func (w *walker) tokenTime(place int) float64 { return w.area[place] + float64(w.marking[place])*w.now }

// await makes an endless advance go on until a reward has been other than 0.
func (w *walker) await(reward int) {
	if g := &w.gauges[reward]; !g.awaited && math.IsInf(g.firstTime, 1) {
		g.awaited = true
		w.awaited++
	}
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
