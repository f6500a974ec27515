package interval

import (
	"math"
	"math/rand/v2"

	"github.com/nines/nines/distributions"
)

// renewal is up and down in turn, for independent times.
type renewal struct {
	// times and covering are for down, and then up.
	times    [2]distributions.Distribution
	covering [2]func(*rand.Rand) (age, rest float64)
	down     float64
}

// Renewal returns the unit with these times to failure and to repair. With no
// time to failure it is always up, and with no time to repair always down.
func Renewal(ttf, ttr distributions.Distribution) Unit {
	switch {
	case ttf == nil || ttr != nil && ttr.Mean() == 0:
		return &renewal{}
	case ttr == nil || ttf.Mean() == 0:
		return &renewal{down: 1}
	}
	return &renewal{
		times:    [2]distributions.Distribution{ttr, ttf},
		covering: [2]func(*rand.Rand) (float64, float64){covering(ttr), covering(ttf)},
		down:     ttr.Mean() / (ttf.Mean() + ttr.Mean()),
	}
}

func (r *renewal) constant() bool          { return r.times[0] == nil }
func (r *renewal) unavailability() float64 { return r.down }

func (r *renewal) rate() float64 {
	if r.constant() {
		return 0
	}
	return 2 / (r.times[0].Mean() + r.times[1].Mean())
}

func index(up bool) int {
	if up {
		return 1
	}
	return 0
}

func (r *renewal) around(p *path, at float64, up bool, random *rand.Rand) bool {
	if r.constant() {
		return up
	}
	state := index(up)
	age, rest := r.covering[state](random)
	for t, next := at+rest, state; t < p.to; t += r.times[next].Sample(random) {
		p.add(t)
		next = 1 - next
	}
	for t := at - age; t > p.from; t -= r.times[state].Sample(random) {
		p.add(t)
		state = 1 - state
	}
	return state == 1
}

// covering draws the period that covers a given moment. A long one is the likelier
// to, in proportion to its length, and the moment lies anywhere in it.
func covering(d distributions.Distribution) func(*rand.Rand) (age, rest float64) {
	if e, memoryless := d.(distributions.Exponential); memoryless {
		return func(r *rand.Rand) (float64, float64) { return e.Scale * r.ExpFloat64(), e.Scale * r.ExpFloat64() }
	}
	length := lengthBiased(d)
	return func(r *rand.Rand) (float64, float64) {
		whole, share := length(r), r.Float64()
		return whole * share, whole * (1 - share)
	}
}

func lengthBiased(d distributions.Distribution) func(*rand.Rand) float64 {
	switch d := d.(type) {
	case distributions.Gamma:
		d.Shape++
		return d.Sample
	case distributions.LogNormal:
		d.Mu += d.Sigma * d.Sigma
		return d.Sample
	case distributions.Pareto:
		d.Shape--
		return d.Sample
	case distributions.Weibull:
		power := distributions.Gamma{Shape: 1 + 1/d.Shape, Scale: 1}
		return func(r *rand.Rand) float64 { return d.Scale * math.Exp(math.Log(power.Sample(r))/d.Shape) }
	}
	// The others are bounded, or have light tails.
	longest := d.Quantile(1 - 1e-14)
	return func(r *rand.Rand) float64 {
		for {
			if length := d.Sample(r); r.Float64()*longest <= length {
				return length
			}
		}
	}
}

// chain returns nil unless both times are exponential.
func (r *renewal) chain() *chain {
	if r.constant() {
		return newChain([][]arc{nil}, []bool{r.down == 1}, []float64{1})
	}
	var rates [2]float64
	for state, d := range r.times {
		e, ok := d.(distributions.Exponential)
		if !ok {
			return nil
		}
		rates[state] = 1 / e.Scale
	}
	return newChain([][]arc{{{1, rates[0]}}, {{0, rates[1]}}}, []bool{true, false}, []float64{r.down, 1 - r.down})
}
