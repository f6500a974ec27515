// Package schedule plans when each component fails and is repaired. A plan is a
// pure function of the distributions, the seed and the component's name, so
// adding a component leaves the others' outages unchanged.
package schedule

import (
	"crypto/sha256"
	"encoding/binary"
	"iter"
	"math"
	"math/rand/v2"
	"time"

	"github.com/nines/nines/distributions"
)

// Never is later than any run, and small enough to be added to a run time.
const Never = time.Duration(math.MaxInt64 / 4)

// Component alternates up and down on its own clock, whatever its parents do.
// It is up at time 0.
type Component struct {
	Name string
	// TTF and TTR are in seconds, already accelerated. A nil TTF never fails. A
	// nil TTR takes no time, for a component whose repairs are measured.
	TTF, TTR  distributions.Distribution
	DependsOn []string
}

// Outage is one planned failure and its repair, counted from the run's start.
// Repair is after Fail, unless both are Never.
type Outage struct{ Fail, Repair time.Duration }

// Stream draws one component's outages, in order.
type Stream struct {
	component         Component
	failures, repairs *rand.Rand
	upSince           time.Duration
}

// Stream returns the component's outages under a seed.
func (c Component) Stream(seed uint64) *Stream {
	return &Stream{component: c, failures: source(seed, 'f', c.Name), repairs: source(seed, 'r', c.Name)}
}

// source keys a generator by seed, purpose and name. Stored runs are repeated
// and resumed from their seed, so this derivation must never change.
func source(seed uint64, purpose byte, name string) *rand.Rand {
	key := append(binary.BigEndian.AppendUint64(nil, seed), purpose)
	sum := sha256.Sum256(append(key, name...))
	return rand.New(rand.NewPCG(binary.BigEndian.Uint64(sum[:8]), binary.BigEndian.Uint64(sum[8:16])))
}

// Next draws the next outage.
func (s *Stream) Next() Outage {
	if s.component.TTF == nil {
		return Outage{Never, Never}
	}
	fail := after(s.upSince, s.component.TTF.Sample(s.failures))
	var down float64
	if s.component.TTR != nil {
		down = s.component.TTR.Sample(s.repairs)
	}
	s.upSince = after(fail, down)
	return Outage{fail, s.upSince}
}

// Renew says when the last outage really ended, for a component that heals by
// itself. The next up time counts from then.
func (s *Stream) Renew(at time.Duration) { s.upSince = at }

// Outages yields the outages that begin before until. The last one's repair may
// lie after it.
func (c Component) Outages(seed uint64, until time.Duration) iter.Seq[Outage] {
	return func(yield func(Outage) bool) {
		stream := c.Stream(seed)
		for outage := stream.Next(); outage.Fail < min(until, Never) && yield(outage); {
			outage = stream.Next()
		}
	}
}

// after adds at least a nanosecond, so that events have a strict order.
func after(start time.Duration, seconds float64) time.Duration {
	if !(seconds < (Never - start).Seconds()) {
		return Never
	}
	return min(start+max(1, time.Duration(math.Round(seconds*1e9))), Never)
}
