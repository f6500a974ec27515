package monitor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nines/nines/history"
)

// Probe tests a target once. A nil error means up, one that wraps [ErrUnknown]
// means that there is no evidence, and any other means down.
//
// Probe is called again while earlier calls hang, so it must be safe for
// concurrent use. It must return soon after ctx ends, which is its time-out.
//
// A probe may also embed [Timing], be an [Opener] or a [Sampler], and have these
// methods:
//
//	String() string         names it in messages, and holds no secret
//	Validate() error        checks its fields, without touching the network
//	DefaultTiming() Timing  replaces the interval of 200ms and time-out of 1s
//	HasCapacity() bool      says that its samples' Capacity is to be recorded
type Probe interface {
	Probe(ctx context.Context) error
}

// ProbeFunc makes a Probe of a function.
type ProbeFunc func(ctx context.Context) error

// Probe calls f.
func (f ProbeFunc) Probe(ctx context.Context) error { return f(ctx) }

// ErrUnknown marks the error of a probe that learnt nothing of its target. That
// time counts as neither up nor down.
var ErrUnknown = errors.New("no evidence")

// Opener is a probe that needs setting up. A monitor calls Open once, and uses
// the probe that it returns. If that is an [io.Closer], it is closed with the
// monitor. If it has a method Connect(context.Context), each preflight first
// calls that, for work that may take longer than the time-out. If it has a method
// Writes() (acknowledged, lost int), those running counts are recorded.
type Opener interface {
	Open(ctx context.Context) (Probe, error)
}

// Sampler is a probe whose target can be partly up. A monitor calls Sample in
// place of Probe.
type Sampler interface {
	Sample(ctx context.Context) Sample
}

// Sample is what one call of a probe found.
type Sample struct {
	State history.State
	// Capacity is the share of the target that works, from 0 to 1. It is negative
	// when unknown.
	Capacity float64
	// Cause says why the state is not Up.
	Cause error
}

func up() Sample                 { return Sample{State: history.Up, Capacity: 1} }
func down(cause error) Sample    { return Sample{State: history.Down, Cause: cause} }
func unknown(cause error) Sample { return Sample{Capacity: -1, Cause: cause} }

func sampleOf(err error) Sample {
	switch {
	case err == nil:
		return up()
	case errors.Is(err, ErrUnknown):
		return unknown(err)
	}
	return down(err)
}

// Describe returns a probe's String, or else the name of its type.
func Describe(probe Probe) string {
	if named, ok := probe.(fmt.Stringer); ok {
		return named.String()
	}
	return strings.TrimPrefix(fmt.Sprintf("%T", probe), "*")
}

// Timing gives a probe that embeds it an interval and a time-out. Zero means the
// default. With the tag `yaml:",inline"` they are keys of its stanza.
type Timing struct {
	Interval time.Duration `yaml:"interval" doc:"The mean time between probes: 200ms by default, 1s for command and prometheus."`
	Timeout  time.Duration `yaml:"timeout" doc:"How long to wait for an answer: 1s by default, 5s for command and prometheus, three periods for heartbeat."`
}

const (
	minTime = time.Millisecond
	maxTime = 24 * time.Hour
	// maxHanging bounds the samples of one probe that can be under way at once.
	maxHanging = 10_000
)

func (t Timing) check() error {
	return cmp.Or(checkTime("interval", t.Interval), checkTime("timeout", t.Timeout))
}

func checkTime(key string, value time.Duration) error {
	if value != 0 && (value < minTime || value > maxTime) {
		return fmt.Errorf("%s is %v; it must be from 1ms to 24h", key, value)
	}
	return nil
}

func (t Timing) stated() Timing { return t }

func timingOf(probe Probe) (stated, usual Timing) {
	if timed, ok := probe.(interface{ stated() Timing }); ok {
		stated = timed.stated()
	}
	if own, ok := probe.(interface{ DefaultTiming() Timing }); ok {
		usual = own.DefaultTiming()
	}
	return stated, Timing{cmp.Or(usual.Interval, 200*time.Millisecond), cmp.Or(usual.Timeout, time.Second)}
}

func timeoutOf(probe Probe) time.Duration {
	stated, usual := timingOf(probe)
	return cmp.Or(stated.Timeout, usual.Timeout)
}

func validate(probe Probe) error {
	if probe == nil {
		return errors.New("a probe is nil")
	}
	if stanza, ok := probe.(interface{ Validate() error }); ok {
		if err := stanza.Validate(); err != nil {
			return err
		}
	}
	stated, usual := timingOf(probe)
	return cmp.Or(stated.check(), checkTime("interval", usual.Interval))
}
