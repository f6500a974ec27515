package monitor

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nines/nines/history"
)

// Service is something to measure: it is up while at least AtLeast of its
// probes are.
type Service struct {
	Name   string
	Probes []Probe
	// AtLeast is 0 for all of the probes.
	AtLeast int
}

// Validate reports what is wrong with the service or one of its probes.
func (s Service) Validate() error {
	if len(s.Probes) == 0 {
		return errors.New("it has no probe")
	}
	if s.AtLeast < 0 || s.AtLeast > len(s.Probes) {
		return fmt.Errorf("atleast is %d; it must be from 1 to %d, the number of probes", s.AtLeast, len(s.Probes))
	}
	for _, probe := range s.Probes {
		if err := validate(probe); err != nil {
			return err
		}
	}
	if s.Timeout() > maxHanging*s.Interval() {
		return fmt.Errorf("a timeout of %v is over %d intervals of %v, and so many probes could hang at once",
			s.Timeout(), maxHanging, s.Interval())
	}
	return nil
}

// Interval is the mean time between samples the service: the shortest that a
// probe states, or else the longest default. All its probes are sampled at the same
// instant, since k of n over staggered samples would bias the outages' lengths.
func (s Service) Interval() time.Duration {
	var shortest, fallback time.Duration
	for _, probe := range s.Probes {
		stated, usual := timingOf(probe)
		if stated.Interval > 0 && (shortest == 0 || stated.Interval < shortest) {
			shortest = stated.Interval
		}
		fallback = max(fallback, usual.Interval)
	}
	return cmp.Or(shortest, fallback)
}

// Timeout is the longest that a sample of the service takes.
func (s Service) Timeout() (longest time.Duration) {
	for _, probe := range s.Probes {
		longest = max(longest, timeoutOf(probe))
	}
	return longest
}

// HasCapacity reports whether the capacity says more than the state does.
func (s Service) HasCapacity() bool {
	if len(s.Probes) != 1 {
		return len(s.Probes) > 1
	}
	counter, ok := s.Probes[0].(interface{ HasCapacity() bool })
	return ok && counter.HasCapacity()
}

// combine gives the service's sample from those of its probes.
func (s Service) combine(samples []Sample) Sample {
	if len(samples) == 1 {
		return samples[0]
	}
	var count [history.Down + 1]int
	var whole Sample
	for _, r := range samples {
		count[r.State]++
		whole.Capacity += r.Capacity
	}
	whole.Capacity /= float64(len(samples))
	if slices.ContainsFunc(samples, func(r Sample) bool { return r.Capacity < 0 }) {
		whole.Capacity = -1
	}
	need := cmp.Or(s.AtLeast, len(samples))
	whole.State = Quorum(need, count[history.Up], count[history.Unknown])
	for _, r := range samples {
		if r.State == whole.State && r.Cause != nil {
			whole.Cause = fmt.Errorf("%d of %d probes are up, and it needs %d: %w", count[history.Up], len(samples), need, r.Cause)
			break
		}
	}
	return whole
}

// Quorum is up if at least need parts are, down if too few can be, and unknown
// if the unknown parts would decide it.
func Quorum(need, ups, unknowns int) history.State {
	switch {
	case ups >= need:
		return history.Up
	case ups+unknowns < need:
		return history.Down
	}
	return history.Unknown
}
