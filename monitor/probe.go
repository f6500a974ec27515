package monitor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nines/nines/history"
)

// Probe is a probe stanza of a scenario: a pointer to one of the structs in
// Kinds.
type Probe interface {
	// Check reports what is wrong with the stanza, without reading variables or
	// files or touching the network.
	Check() error
	// String names the kind and the target, and holds no secret.
	String() string

	timing() (stated, usual Timing)
	// open reads the stanza's variables and files, and readies the probe.
	open(env *environment) (prober, error)
}

// Kinds maps a probe's `kind` to a new, empty stanza.
var Kinds = map[string]func() Probe{
	"http":       func() Probe { return new(HTTP) },
	"tcp":        func() Probe { return new(TCP) },
	"icmp":       func() Probe { return new(ICMP) },
	"dns":        func() Probe { return new(DNS) },
	"command":    func() Probe { return new(Command) },
	"prometheus": func() Probe { return new(Prometheus) },
	"heartbeat":  func() Probe { return new(Heartbeat) },
}

// prober looks at a target once. It is called again while earlier calls hang,
// and returns soon after ctx ends: the caller owns the deadline.
type prober func(ctx context.Context) reading

// reading is what one look found.
type reading struct {
	state history.State
	// capacity is the share of the target that works, from 0 to 1. It is -1 when
	// unknown.
	capacity float64
	// cause says why the state is not Up.
	cause error
}

func up() reading                 { return reading{state: history.Up, capacity: 1} }
func down(cause error) reading    { return reading{state: history.Down, cause: cause} }
func unknown(cause error) reading { return reading{capacity: -1, cause: cause} }

// Timing holds the keys that all kinds share. Zero means the kind's default.
type Timing struct {
	Interval time.Duration `yaml:"interval" doc:"The mean time between probes: 200ms by default, 1s for command and prometheus."`
	Timeout  time.Duration `yaml:"timeout" doc:"How long to wait for an answer: 1s by default, 5s for command and prometheus, three periods for heartbeat."`
}

var (
	lightTiming = Timing{Interval: 200 * time.Millisecond, Timeout: time.Second}
	heavyTiming = Timing{Interval: time.Second, Timeout: 5 * time.Second}
)

const (
	shortestTime = time.Millisecond
	longestTime  = 24 * time.Hour
	// mostHanging bounds the looks of one probe that can be under way at once.
	mostHanging = 10_000
)

func (t Timing) timing() (stated, usual Timing) { return t, lightTiming }

func (t Timing) check() error {
	return cmp.Or(checkTime("interval", t.Interval), checkTime("timeout", t.Timeout))
}

func checkTime(key string, value time.Duration) error {
	if value != 0 && (value < shortestTime || value > longestTime) {
		return fmt.Errorf("%s is %v; it must be from 1ms to 24h", key, value)
	}
	return nil
}

func timeoutOf(probe Probe) time.Duration {
	stated, usual := probe.timing()
	return cmp.Or(stated.Timeout, usual.Timeout)
}

// Service is something to measure: it is up while at least AtLeast of its
// probes are.
type Service struct {
	Name   string
	Probes []Probe
	// AtLeast is 0 for all of the probes.
	AtLeast int
}

// Check reports what is wrong with the service or one of its probes.
func (s Service) Check() error {
	if len(s.Probes) == 0 {
		return errors.New("it has no probe")
	}
	if s.AtLeast < 0 || s.AtLeast > len(s.Probes) {
		return fmt.Errorf("atleast is %d; it must be from 1 to %d, the number of probes", s.AtLeast, len(s.Probes))
	}
	for _, probe := range s.Probes {
		if err := probe.Check(); err != nil {
			return err
		}
	}
	if s.Timeout() > mostHanging*s.Interval() {
		return fmt.Errorf("a timeout of %v is over %d intervals of %v, and so many probes could hang at once",
			s.Timeout(), mostHanging, s.Interval())
	}
	return nil
}

// Interval is the mean time between looks at the service: the shortest that a
// probe states, or else the longest default. All its probes look at the same
// instant, since k of n over staggered looks would bias the outages' lengths.
func (s Service) Interval() time.Duration {
	var shortest, fallback time.Duration
	for _, probe := range s.Probes {
		stated, usual := probe.timing()
		if stated.Interval > 0 && (shortest == 0 || stated.Interval < shortest) {
			shortest = stated.Interval
		}
		fallback = max(fallback, usual.Interval)
	}
	return cmp.Or(shortest, fallback)
}

// Timeout is the longest that a look at the service takes.
func (s Service) Timeout() (longest time.Duration) {
	for _, probe := range s.Probes {
		longest = max(longest, timeoutOf(probe))
	}
	return longest
}

// HasCapacity reports whether the capacity says more than the state does.
func (s Service) HasCapacity() bool {
	counter, ok := s.Probes[0].(interface{ countsParts() bool })
	return len(s.Probes) > 1 || ok && counter.countsParts()
}

// quorum is up if at least need parts are, down if too few can be, and unknown
// if the unknown parts would decide it.
func quorum(need, ups, unknowns int) history.State {
	switch {
	case ups >= need:
		return history.Up
	case ups+unknowns < need:
		return history.Down
	}
	return history.Unknown
}

// combine gives the service's reading from those of its probes.
func (s Service) combine(readings []reading) reading {
	if len(readings) == 1 {
		return readings[0]
	}
	var count [history.Down + 1]int
	var whole reading
	for _, r := range readings {
		count[r.state]++
		whole.capacity += r.capacity
	}
	whole.capacity /= float64(len(readings))
	if slices.ContainsFunc(readings, func(r reading) bool { return r.capacity < 0 }) {
		whole.capacity = -1
	}
	need := cmp.Or(s.AtLeast, len(readings))
	whole.state = quorum(need, count[history.Up], count[history.Unknown])
	for _, r := range readings {
		if r.state == whole.state && r.cause != nil {
			whole.cause = fmt.Errorf("%d of %d probes are up, and it needs %d: %w", count[history.Up], len(readings), need, r.cause)
			break
		}
	}
	return whole
}
