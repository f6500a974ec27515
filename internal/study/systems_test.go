package study

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"time"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/schedule"
	"github.com/nines/nines/validate"
)

// The simulated systems have up to three components in their structure, and a
// cache that the model does not list. Repairs take a second on average. What is
// true of them is worked out here by enumeration, apart from the validator.
const (
	parts = 4
	cache = 3
)

// law is a family of up and down times, by their means.
type law struct {
	name     string
	ttf, ttr func(mean float64) distributions.Distribution
}

func exponential(mean float64) distributions.Distribution {
	return distributions.Exponential{Scale: mean}
}

func fixed(mean float64) distributions.Distribution { return distributions.Deterministic{Value: mean} }

func weibull(mean float64) distributions.Distribution {
	return distributions.Weibull{Shape: 0.7, Scale: mean / math.Gamma(1+1/0.7)}
}

func lognormal(variation float64) func(float64) distributions.Distribution {
	return func(mean float64) distributions.Distribution {
		variance := math.Log1p(variation * variation)
		return distributions.LogNormal{Mu: math.Log(mean) - variance/2, Sigma: math.Sqrt(variance)}
	}
}

var laws = []law{
	{"exponential", exponential, exponential},
	{"Weibull 0.7, lognormal CV 1.5", weibull, lognormal(1.5)},
	{"exponential, lognormal CV 2.5", exponential, lognormal(2.5)},
	{"exponential, fixed", exponential, fixed},
}

// shape is a structure that is up while need of its first count components are.
type shape struct {
	name        string
	need, count int
	mttf        float64
}

var (
	series   = shape{"series", 2, 2, 39}
	parallel = shape{"parallel", 1, 2, 7}
	majority = shape{"2 of 3", 2, 3, 12}
	shapes   = []shape{series, parallel, majority}
)

// rule says whether a service is up, given a bit for each component that is down.
type rule func(down uint) bool

func (s shape) rule(down uint) bool { return s.count-bits.OnesCount(down&(1<<s.count-1)) >= s.need }

type ruleLogic struct {
	rule
	down uint
}

func (l *ruleLogic) Holds() bool { return l.rule(l.down) }

func (l *ruleLogic) Set(component int, up bool) {
	if l.down |= 1 << component; up {
		l.down ^= 1 << component
	}
}

// system is a simulated system with its model.
type system struct {
	law
	shape
	// probes is the number of probes in a mean outage, and latency is a share of one.
	probes, latency float64
	maxDown         int
	// drawn is what the faults come from, and stated what the model says.
	drawn, stated [parts]validate.Times
	truth         rule
	// extra gives the outages that the truth does not, from those that it does.
	extra func(r *Run, outages []history.Span) []history.Span
	// realRepair is how much longer real repairs take than injected ones.
	realRepair float64
	// unavailability is the true one, where it is known.
	unavailability float64
}

// sound is a system that is as its model says. Each component outside its
// structure is down as much as it is.
func sound(l law, s shape) *system {
	sys := &system{law: l, shape: s, probes: 5, latency: 0.1, truth: s.rule, realRepair: 600}
	for i := range sys.drawn {
		sys.drawn[i] = validate.Times{TTF: l.ttf(s.mttf), TTR: l.ttr(1)}
	}
	sys.unavailability, _ = solve(s.rule, sys.drawn)
	for i := s.count; i < parts; i++ {
		sys.drawn[i].TTF = l.ttf((1-sys.unavailability)/sys.unavailability - 1)
	}
	sys.stated = sys.drawn
	return sys
}

func (s *system) String() string { return fmt.Sprintf("%s; %s", s.law.name, s.shape.name) }

// solve returns a rule's unavailability, and its outages a second.
func solve(up rule, times [parts]validate.Times) (unavailability, rate float64) {
	for down := range uint(1 << parts) {
		chance, leaving := 1.0, 0.0
		for i, t := range times {
			mttf, mttr := t.TTF.Mean(), t.TTR.Mean()
			if down&(1<<i) == 0 {
				chance *= mttf / (mttf + mttr)
				continue
			}
			if chance *= mttr / (mttf + mttr); up(down ^ 1<<i) {
				leaving += 1 / mttr
			}
		}
		if !up(down) {
			unavailability, rate = unavailability+chance, rate+chance*leaving
		}
	}
	return unavailability, rate
}

func (s *system) meanOutage() float64 {
	unavailability, rate := solve(s.rule, s.stated)
	return unavailability / rate
}

func (s *system) interval() time.Duration { return seconds(s.meanOutage() / s.probes) }

// lengthFor is the time in which the model expects a number of outages.
func (s *system) lengthFor(outages float64) time.Duration {
	_, rate := solve(s.rule, s.stated)
	return seconds(outages / rate)
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

var names = [parts]string{"a", "b", "c", "cache"}

func (s *system) lab() Lab {
	lab := Lab{MaxDown: s.maxDown, Latency: seconds(s.latency * s.meanOutage())}
	for i, times := range s.drawn {
		lab.Components = append(lab.Components, schedule.Component{Name: names[i], TTF: times.TTF, TTR: times.TTR})
	}
	return lab
}

func (s *system) run(seed uint64, length time.Duration) *history.History {
	r := s.lab().Inject(seed, length)
	outages := r.Outages(&ruleLogic{rule: s.truth})
	if s.extra != nil {
		outages = append(outages, s.extra(r, outages)...)
	}
	r.Watch("shop", outages, s.interval())
	return &r.History
}

// A view is how much of a run the validator is given.
type view int

const (
	asRun    view = iota // everything
	asLog                // the timelines, but not the events or how the faults were drawn
	asUptime             // the service alone
)

func (v view) of(h *history.History) *history.History {
	seen := *h
	if v >= asLog {
		seen.Events = nil
	}
	if v >= asUptime {
		seen.Components = nil
	}
	return &seen
}

// realSlowing is how much rarer real failures are than injected ones.
const realSlowing = 1e5

func (s *system) realTimes() (times [parts]validate.Times) {
	for i, t := range s.stated {
		times[i] = validate.Times{TTF: distributions.Scale(t.TTF, realSlowing), TTR: distributions.Scale(t.TTR, s.realRepair)}
	}
	return times
}

func (s *system) model(v view) *validate.Model {
	model := &validate.Model{Accelerated: v == asRun}
	for i, name := range names {
		c := validate.Component{Name: name, Stated: s.stated[i], Real: s.realTimes()[i]}
		if v == asRun {
			c.Drawn = s.drawn[i]
		}
		model.Components = append(model.Components, c)
	}
	structure, err := validate.NewStructure(context.Background(), parts, func(c *boolean.Circuit, up []boolean.Signal) boolean.Signal {
		return c.AtLeast(s.need, up[:s.count]...)
	})
	if err != nil {
		panic(err)
	}
	unavailability, rate := solve(s.rule, s.stated)
	claim := validate.Claim{
		Service: "shop", Predicted: &validate.Prediction{Availability: 1 - unavailability, Unavailability: unavailability},
		OutageRate: rate, Structure: structure,
	}
	if v == asRun {
		world, _ := solve(s.rule, s.realTimes())
		claim.Resolution, claim.PredictedReal = s.interval(), &validate.Prediction{Availability: 1 - world, Unavailability: world}
	}
	model.Claims = append(model.Claims, claim)
	return model
}
