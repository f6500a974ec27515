package survey

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/engine/boolean"
)

// The study's systems are tiers of like components, in series. They share no code
// with the survey: sets are bit masks, and the truth is a sum over states.

type gapKind int

const (
	noGap       gapKind = iota
	everyMember         // each failure causes a gap
	movingRole          // only the leader's does, and another then leads
	fixedRole           // only the first member's does, and it takes the role back
	twoRoles            // that of either of two leaders does
)

type tier struct {
	members uint32
	// claimed of them are needed in the model, and needed in truth. It may be 0.
	claimed, needed int
	mttf, mttr      float64
	kind            gapKind
	// gap and recovery are the means of lognormal times, with a CV of 0.3.
	gap, recovery float64
}

// hidden is a cut set that the model lacks. It does no harm while unless is down too.
type hidden struct{ cut, unless uint32 }

type simulated struct {
	n       int
	tiers   []tier
	hidden  []hidden
	maxDown int
	hold    time.Duration
}

func logUniform(r *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, r.Float64())
}

// randomSystem draws one of n components. Each defect is in a quarter to a third of
// them. Another quarter are like etcd or Redis: quick repairs and no single point,
// so that a fail-over gap is most of their downtime.
func randomSystem(r *rand.Rand, n int) *simulated {
	s := &simulated{n: n, maxDown: 3 + r.IntN(4)}
	if r.IntN(2) == 0 {
		s.hold = 3 * time.Minute
	}
	clustered := r.IntN(4) == 0
	for used := 0; used < n; {
		size := min(n-used, []int{1, 2, 2, 2, 3, 3, 3, 4, 5}[r.IntN(9)])
		if clustered && used == 0 {
			size = max(size, 2)
		}
		t := tier{members: (1<<size - 1) << used, claimed: 1, mttf: logUniform(r, 500, 20000) * 3600, mttr: logUniform(r, 0.1, 10) * 3600}
		if clustered {
			t.mttr = logUniform(r, 2, 30) * 60
		}
		switch {
		case size == 1 && (clustered || used > 0 && r.IntN(4) > 0):
			t.claimed = 0 // the model says that nothing needs it
		case size > 2:
			t.claimed = size - 1 - r.IntN(2)
		}
		t.needed, used = t.claimed, used+size
		s.tiers = append(s.tiers, t)
	}
	anyTier := func() *tier { return &s.tiers[r.IntN(len(s.tiers))] }
	if t := anyTier(); r.IntN(4) == 0 && t.needed > 1 {
		t.needed-- // spare redundancy
	}
	t := anyTier()
	if clustered {
		t = &s.tiers[0]
	}
	if (clustered || r.IntN(3) == 0) && bits.OnesCount32(t.members) > 1 {
		t.kind, t.gap = []gapKind{everyMember, movingRole, movingRole, movingRole, fixedRole, twoRoles}[r.IntN(6)], logUniform(r, 0.5, 40)
	}
	if t := anyTier(); r.IntN(4) == 0 {
		t.recovery = logUniform(r, 2, 60)
	}
	for size := 1; size <= 2; size++ {
		if order := r.Perm(n); r.IntN(4) == 0 && (size > 1 || !clustered) {
			h := hidden{cut: 1<<order[0] | 1<<order[size-1]}
			if r.IntN(4) == 0 {
				h.unless = 1 << order[2] // not monotone
			}
			s.hidden = append(s.hidden, h)
		}
	}
	return s
}

func (s *simulated) monotone() bool {
	return !slices.ContainsFunc(s.hidden, func(h hidden) bool { return h.unless != 0 })
}

func (s *simulated) up(down uint32) bool {
	for _, t := range s.tiers {
		if bits.OnesCount32(t.members&^down) < t.needed {
			return false
		}
	}
	return !slices.ContainsFunc(s.hidden, func(h hidden) bool { return h.cut&^down == 0 && h.unless&down == 0 })
}

func (s *simulated) tierOf(c int) *tier {
	return &s.tiers[slices.IndexFunc(s.tiers, func(t tier) bool { return t.members>>c&1 == 1 })]
}

func lognormal(mean float64) distributions.LogNormal {
	variance := math.Log1p(0.3 * 0.3)
	return distributions.LogNormal{Mu: math.Log(mean) - variance/2, Sigma: math.Sqrt(variance)}
}

// gaps returns the mean downtime after a component's events. A repair ends a fail-over.
func (s *simulated) gaps(c int) (gaps Gaps) {
	t := s.tierOf(c)
	if gaps[Recovery] = t.recovery; t.kind == noGap {
		return gaps
	}
	gap, size := lognormal(t.gap), float64(bits.OnesCount32(t.members))
	gaps[Failover] = quad.Fixed(func(x float64) float64 { return gap.Survival(x) * math.Exp(-x/t.mttr) }, 0, 6*t.gap, 100, nil, 0)
	switch first := bits.TrailingZeros32(t.members); {
	case t.kind == movingRole:
		gaps[Failover] /= size
	case t.kind == twoRoles:
		gaps[Failover] *= (2 - 2/size) / size // they share a member 2/size of the time
	case t.kind == fixedRole && c != first:
		gaps[Failover] = 0
	}
	return gaps
}

// truth returns the production unavailability, and the probability of each cut set
// of one or two components.
func (s *simulated) truth() (unavailability float64, cuts map[uint32]float64) {
	tiers, gaps, allUp := make([]*tier, s.n), make([]Gaps, s.n), 1.0
	for c := range s.n {
		tiers[c], gaps[c] = s.tierOf(c), s.gaps(c)
		allUp *= tiers[c].mttf / (tiers[c].mttf + tiers[c].mttr)
	}
	cuts = map[uint32]float64{}
	var visit func(down uint32, probability float64, from, depth int)
	visit = func(down uint32, probability float64, from, depth int) {
		up, minimal := s.up(down), true
		if !up {
			unavailability += probability
		}
		for c, t := range tiers {
			switch failed := down>>c&1 == 1; {
			case !failed && gaps[c][Failover] > 0 && s.up(down|1<<c):
				unavailability += probability / t.mttf * gaps[c][Failover]
			case failed && !up && s.up(down&^(1<<c)):
				unavailability += probability / t.mttr * gaps[c][Recovery]
			case failed:
				minimal = false
			}
		}
		if !up && minimal && depth <= 2 {
			cuts[down] = probability
		}
		for c := from; c < s.n; c++ {
			if p := probability * tiers[c].mttr / tiers[c].mttf; depth < 3 || p > unavailability*1e-9 && depth < 6 {
				visit(down|1<<c, p, c+1, depth+1)
			}
		}
	}
	visit(0, allUp, 0, 0)
	return unavailability, cuts
}

func maskOf(components []boolean.Signal, mask uint32) (picked []boolean.Signal) {
	for c, signal := range components {
		if mask>>c&1 == 1 {
			picked = append(picked, signal)
		}
	}
	return picked
}

// model returns the textbook model or the true one, with a given prediction.
func (s *simulated) model(isTrue bool, predicted float64) *Model {
	m := &Model{Tolerance: 0.25, Confidence: 0.95, MaxDown: s.maxDown, Hold: s.hold, Grace: 5 * time.Minute}
	m.Predict = func(context.Context, [][]float64) ([]float64, error) { return []float64{predicted}, nil }
	service := Service{Name: "service", Interval: 100 * time.Millisecond, Timeout: time.Second}
	for i, t := range s.tiers {
		for copy := range bits.OnesCount32(t.members) {
			group := string(rune('A' + i))
			m.Components = append(m.Components, Component{
				Name: fmt.Sprint(group, copy+1), Group: group, MTTF: t.mttf, TTR: distributions.Exponential{Scale: t.mttr}, Injected: true,
			})
		}
		needed := t.claimed
		if isTrue {
			needed = t.needed
		}
		service.Terms = append(service.Terms, func(c *boolean.Circuit, own []boolean.Signal) boolean.Signal {
			return c.AtLeast(needed, maskOf(own, t.members)...)
		})
	}
	if isTrue {
		for _, h := range s.hidden {
			service.Terms = append(service.Terms, func(c *boolean.Circuit, own []boolean.Signal) boolean.Signal {
				return c.Or(c.Or(maskOf(own, h.cut)...), c.And(maskOf(own, h.unless)...).Not())
			})
		}
		for c := range s.n {
			service.Gaps = append(service.Gaps, s.gaps(c))
		}
	}
	m.Services = []Service{service}
	return m
}

// running is a simulated system in some state.
type running struct {
	*simulated
	random *rand.Rand
	down   uint32
	// leaders has the holders of each tier's roles.
	leaders map[*tier]*[2]int
}

func (s *simulated) start(random *rand.Rand) *running {
	r := &running{simulated: s, random: random, leaders: map[*tier]*[2]int{}}
	for i := range s.tiers {
		t := &s.tiers[i]
		r.leaders[t] = &[2]int{r.elect(t, 0), r.elect(t, 0)}
	}
	return r
}

// elect draws a member that is up, or keeps the holder if there is none.
func (r *running) elect(t *tier, holder int) int {
	alive := t.members &^ r.down
	if alive == 0 {
		return holder
	}
	for range r.random.IntN(bits.OnesCount32(alive)) {
		alive &= alive - 1
	}
	return bits.TrailingZeros32(alive)
}

func (r *running) Change(c int, up bool) []Response {
	t, wasUp := r.tierOf(c), r.up(r.down)
	r.down ^= 1 << c
	response, leaders := Response{Up: r.up(r.down)}, r.leaders[t]
	hit := t.kind == everyMember || t.kind == fixedRole && c == bits.TrailingZeros32(t.members)
	for i, leader := range leaders {
		if r.down>>leader&1 == 1 {
			hit = hit || leader == c && (t.kind == twoRoles || t.kind == movingRole && i == 0)
			leaders[i] = r.elect(t, leader)
		}
	}
	switch {
	case !up && hit && response.Up:
		response.Gap = seconds(lognormal(t.gap).Sample(r.random))
	case up && !wasUp && response.Up && t.recovery > 0:
		response.Gap = seconds(lognormal(t.recovery).Sample(r.random))
	}
	return []Response{response}
}
