package monitor

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"reflect"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/internal/watchdog"
)

const (
	ms  = time.Millisecond
	sec = time.Second
)

// fake is a probe that a test scripts by the time since it was opened.
type fake struct {
	Timing
	answer func(ctx context.Context, at time.Duration) Sample
}

func (f *fake) Probe(context.Context) error { panic("not opened") }
func (f *fake) String() string              { return "fake" }

func (f *fake) Open(context.Context) (Probe, error) {
	opened := time.Now()
	return sampler(func(ctx context.Context) Sample { return f.answer(ctx, time.Since(opened)) }), nil
}

type sampler func(context.Context) Sample

func (s sampler) Sample(ctx context.Context) Sample { return s(ctx) }
func (s sampler) Probe(ctx context.Context) error   { return s(ctx).Cause }

func hang(ctx context.Context) Sample {
	<-ctx.Done()
	return down(ctx.Err())
}

func refuse(context.Context) Sample { return down(errors.New("refused")) }

// failing is up except from one time to another.
func failing(from, to time.Duration, how func(context.Context) Sample) *fake {
	return &fake{Timing{100 * ms, 2 * sec}, func(ctx context.Context, at time.Duration) Sample {
		if from <= at && at < to {
			return how(ctx)
		}
		return up()
	}}
}

// tape records one service.
type tape struct {
	mu       sync.Mutex
	timeline history.Timeline
	capacity history.Series
	calls    int
	evidence time.Duration
	changes  []Change
	warnings []string
}

func (r *tape) RecordService(_ string, at time.Duration, state history.State) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.calls++
	r.timeline.Set(at, state)
}

func (r *tape) RecordPoint(_, _ string, point history.Point) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.capacity.Set(point)
}

func (r *tape) RecordEvidence(_ string, until time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.evidence = until
}

// record monitors a service for a length of virtual time.
func record(t *testing.T, length time.Duration, service Service) *tape {
	r := new(tape)
	synctest.Test(t, func(t *testing.T) {
		service.Name = "shop"
		m := verify.Must(New(t.Context(), Config{Services: []Service{service}, Changed: func(c Change) { r.changes = append(r.changes, c) }}))
		defer m.Close()
		ctx, cancel := context.WithTimeout(t.Context(), length)
		defer cancel()
		m.Run(ctx, time.Now(), r)
		r.warnings = m.Warnings()
	})
	return r
}

func one(probe Probe) Service { return Service{Name: "shop", Probes: []Probe{probe}} }

// expect checks a timeline's changes, each to within 60 ms: 0.6 of the interval.
func expect(t *testing.T, got history.Timeline, want ...history.Change) {
	t.Helper()
	good := len(got.Changes) == len(want)
	for i := 0; good && i < len(want); i++ {
		good = got.Changes[i].State == want[i].State && (got.Changes[i].At-want[i].At).Abs() <= 60*ms
	}
	if !good {
		t.Errorf("got %v, want about %v", got.Changes, want)
	}
}

func upAt(at time.Duration) history.Change      { return history.Change{At: at, State: history.Up} }
func downAt(at time.Duration) history.Change    { return history.Change{At: at, State: history.Down} }
func unknownAt(at time.Duration) history.Change { return history.Change{At: at} }

func TestAHangIsMeasuredAsWellAsARefusal(t *testing.T) {
	// The hang is shorter than the time-out, so every good answer after it
	// arrives before the first bad one.
	for cause, how := range map[string]func(context.Context) Sample{"fake: refused": refuse, "fake: no answer within 2s": hang} {
		r := record(t, 10*sec, one(failing(3*sec, 4*sec, how)))
		expect(t, r.timeline, upAt(0), downAt(3*sec), upAt(4*sec), unknownAt(10*sec))
		if len(r.changes) != 3 || r.changes[1].Cause.Error() != cause {
			t.Errorf("heard %v, want three changes and the cause %q", r.changes, cause)
		}
		if totals := r.timeline.Totals(history.Span{To: 10 * sec}); totals.Unknown != 0 || r.warnings != nil || r.capacity.Points != nil {
			t.Errorf("totals %+v, warnings %v, capacity %v", totals, r.warnings, r.capacity.Points)
		}
		if r.calls != 5 {
			t.Errorf("100 samples made %d records, want the name, three changes and the end", r.calls)
		}
	}
}

func TestSamplesKeepTheirCadenceWhileEarlierOnesHang(t *testing.T) {
	var mu sync.Mutex
	samples := 0
	r := record(t, 20*sec, one(failing(0, time.Hour, func(ctx context.Context) Sample {
		mu.Lock()
		samples++
		mu.Unlock()
		return hang(ctx)
	})))
	if samples < 194 || samples > 206 {
		t.Errorf("%d samples, want about 200", samples)
	}
	// Those of the last 2 s were still out at the end, and are no evidence.
	expect(t, r.timeline, downAt(0), unknownAt(18*sec))
	if r.evidence != r.timeline.Changes[1].At {
		t.Errorf("evidence until %v", r.evidence)
	}
}

func TestAProbesPanicIsUnknownTime(t *testing.T) {
	r := record(t, 5*sec, one(failing(sec, 2*sec, func(context.Context) Sample { panic("oops") })))
	expect(t, r.timeline, upAt(0), unknownAt(sec), upAt(2*sec), unknownAt(5*sec))
	if len(r.warnings) != 1 || !strings.Contains(r.warnings[0], "fake: a bug in nines: oops") {
		t.Errorf("warnings %q", r.warnings)
	}
}

// A guard that can never be asked must be heard of, or it would stop nothing.
func TestAServiceThatIsUnknownFromTheStartIsHeardOf(t *testing.T) {
	r := record(t, 5*sec, one(failing(0, time.Hour, func(context.Context) Sample { return unknown(errors.New("blind")) })))
	require.Len(t, r.changes, 1)
	assert.Equal(t, history.Unknown, r.changes[0].State)
	verify.Error(t, r.changes[0].Cause, "blind")
}

func TestRunningOutOfSocketsIsUnknownTime(t *testing.T) {
	for _, err := range []error{
		&net.OpError{Op: "dial", Err: os.NewSyscallError("socket", syscall.EMFILE)},
		&net.OpError{Op: "dial", Err: os.NewSyscallError("connect", syscall.EADDRNOTAVAIL)},
		&net.DNSError{Err: "dial udp: socket: " + syscall.EMFILE.Error()},
	} {
		r := record(t, 5*sec, one(failing(sec, 2*sec, func(context.Context) Sample { return down(err) })))
		expect(t, r.timeline, upAt(0), unknownAt(sec), upAt(2*sec), unknownAt(5*sec))
		if len(r.warnings) != 1 || !strings.Contains(r.warnings[0], "unknown for shop: fake: this machine ran out of sockets") {
			t.Errorf("warnings %q", r.warnings)
		}
	}
}

func TestKOfNAndCapacity(t *testing.T) {
	blind := func(context.Context) Sample { return unknown(errors.New("blind")) }
	r := record(t, 10*sec, Service{AtLeast: 3, Probes: []Probe{
		failing(1*sec, 6*sec, refuse), failing(2*sec, 3*sec, hang), failing(5*sec, 7*sec, blind), failing(0, 0, refuse),
	}})
	expect(t, r.timeline, upAt(0), downAt(2*sec), upAt(3*sec), unknownAt(5*sec), upAt(6*sec), unknownAt(10*sec))
	// 4 s with all four, 3 s with three and 1 s with two; 2 s are unknown.
	if mean, known := r.capacity.Mean(history.Span{To: 10 * sec}); math.Abs(mean-6.75/8) > 0.01 || (known-8*sec).Abs() > 120*ms {
		t.Errorf("capacity %v over %v", mean, known)
	}
	if cause := r.changes[1].Cause.Error(); cause != "2 of 4 probes are up, and it needs 3: fake: refused" {
		t.Errorf("cause %q", cause)
	}
}

func TestPreflightNamesEveryProbeThatIsNotUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		good, bad := failing(0, 0, refuse), failing(0, time.Hour, refuse)
		m := verify.Must(New(t.Context(), Config{Services: []Service{
			{Name: "fine", Probes: []Probe{good}},
			{Name: "hung", Probes: []Probe{failing(0, time.Hour, hang)}},
			{Name: "degraded", Probes: []Probe{good, bad}, AtLeast: 1},
		}}))
		defer m.Close()
		want := "service hung is down: fake: no answer within 2s\nservice degraded has a probe that is down: fake: refused"
		if err := m.Preflight(t.Context()); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	})
}

func TestAStallIsNeverBlamedOnTheTarget(t *testing.T) {
	for name, c := range map[string]struct {
		timeout, stall, answerAfter time.Duration
		want                        history.State
	}{
		"a short stall does not fake a time-out": {100 * ms, 250 * ms, 300 * ms, history.Up},
		"nor does it hide one":                   {100 * ms, 250 * ms, time.Hour, history.Down},
		"a long stall voids a brief time-out":    {100 * ms, 5 * sec, time.Hour, history.Unknown},
		"but not a full second of silence":       {sec, 5 * sec, time.Hour, history.Down},
		"a late answer is no evidence":           {sec, 5 * sec, 5 * sec, history.Unknown},
	} {
		synctest.Test(t, func(t *testing.T) {
			clock := watchdog.New()
			ticking, stop := context.WithCancel(t.Context())
			time.AfterFunc(c.stall, func() { clock.Run(ticking) })
			defer time.Sleep(watchdog.Tick)
			defer stop()
			slow := target{"slow", c.timeout, sampler(func(ctx context.Context) Sample {
				select {
				case <-time.After(c.answerAfter):
					return up()
				case <-ctx.Done():
					return down(ctx.Err())
				}
			})}
			if got := slow.sample(t.Context(), clock); got.State != c.want {
				t.Errorf("%s: %v (%v), want %v", name, got.State, got.Cause, c.want)
			}
		})
	}
}

func TestTheSecondsAfterASuspendAreUnknown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		clock := watchdog.New()
		clock.Account(time.Now(), 5*time.Hour) // only the wall clock saw it
		noNetwork := target{"t", sec, sampler(refuse)}
		if got := noNetwork.sample(t.Context(), clock); got.State != history.Unknown || !errors.Is(got.Cause, errSuspended) {
			t.Errorf("on waking: %+v", got)
		}
		time.Sleep(watchdog.WakingTime)
		if got := noNetwork.sample(t.Context(), clock); got.State != history.Down {
			t.Errorf("later: %+v", got)
		}
	})
}

func TestAGapInMonitoringIsNotUptime(t *testing.T) {
	var got history.Timeline
	track := tracker{interval: sec, step: func(at time.Duration, r Sample) { got.Set(at, r.State) }}
	for _, at := range []time.Duration{sec, 2 * sec, 5 * time.Hour, 5*time.Hour + sec} {
		track.observe(at, up())
	}
	track.finish(6 * time.Hour)
	want := []history.Change{upAt(0), unknownAt(2500 * ms), upAt(5*time.Hour - 500*ms), unknownAt(5*time.Hour + 1500*ms)}
	if !reflect.DeepEqual(got.Changes, want) {
		t.Errorf("got %v, want %v", got.Changes, want)
	}
}

func TestDowntimeIsUnbiasedEvenInStepWithTheProbes(t *testing.T) {
	// Every cycle is a whole number of intervals. Samples at a fixed period would
	// see the 30 ms outages always or never.
	const cycles, interval = 20_000, 100 * ms
	for _, c := range []struct{ cycle, outage time.Duration }{{100 * ms, 30 * ms}, {500 * ms, 30 * ms}, {sec, 250 * ms}} {
		var truth history.Timeline
		for i := range time.Duration(cycles) {
			truth.Set(i*c.cycle, history.Up)
			truth.Set((i+1)*c.cycle-c.outage, history.Down)
		}
		window := history.Span{To: cycles * c.cycle}
		seen := Simulate(truth, window.To, interval, rand.New(rand.NewPCG(1, 2)))
		// One outage's error is under an interval, so 5% is several standard errors.
		if ratio := float64(seen.Totals(window).Down) / float64(cycles*c.outage); math.Abs(ratio-1) > 0.05 {
			t.Errorf("%+v: measured %.3f of the true downtime", c, ratio)
		}
	}
}

func TestAChangeIsPlacedNeitherEarlyNorLate(t *testing.T) {
	const runs = 4000
	truth := history.Timeline{Changes: []history.Change{upAt(0), downAt(sec)}}
	random := rand.New(rand.NewPCG(3, 4))
	var total time.Duration
	for range runs {
		total += Simulate(truth, 2*sec, 100*ms, random).Changes[1].At - sec
	}
	if mean := total / runs; mean.Abs() > 2*ms { // the standard error is 0.5 ms
		t.Errorf("a change is placed %v late on average", mean)
	}
}

func TestAnOverloadedPoolStartsNoMoreSamples(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		workers, release := newPool(watchdog.New()), make(chan struct{})
		ask := func(samples int) int64 {
			for range samples {
				workers.start(func() { <-release })
			}
			return workers.busy.Load()
		}
		if busy := ask(2 * maxBusy); busy != 2*maxBusy {
			t.Errorf("%d of %d samples hang in a process that keeps up", busy, 2*maxBusy)
		}
		time.Sleep(sec) // with no tick of the watchdog
		if busy := ask(10); busy != 2*maxBusy {
			t.Errorf("a lagging process took on %d more", busy-2*maxBusy)
		}
		close(release)
		workers.close()
	})
}

func TestAFunctionIsAProbe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		m := verify.Must(New(t.Context(), Config{Services: []Service{one(ProbeFunc(func(ctx context.Context) error {
			switch time.Since(began) / sec {
			case 1:
				<-ctx.Done()
				return ctx.Err()
			case 3:
				return fmt.Errorf("no token: %w", ErrUnknown)
			}
			return nil
		}))}}))
		defer m.Close()
		ctx, cancel := context.WithTimeout(t.Context(), 6*sec)
		defer cancel()
		h := m.Observe(ctx)
		totals := h.Services[0].Totals(h.Window())
		assert.Equal(t, 6*sec, h.Length)
		assert.InDelta(t, 1, totals.Down.Seconds(), 0.25)
		assert.InDelta(t, 1, totals.Unknown.Seconds(), 0.25)
		assert.Equal(t, []string{"some time is unknown for shop: monitor.ProbeFunc: no token: no evidence"}, m.Warnings())
	})
}
