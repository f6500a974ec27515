package experiment

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/monitor"
	"github.com/nines/nines/scenarios"
)

func TestStopConditions(t *testing.T) {
	const up, down, unknown = history.Up, history.Down, history.Unknown
	type step struct {
		second int
		state  history.State
	}
	for name, c := range map[string]struct {
		of     string
		steps  []step
		second int // when the run must stop; 0 for never
		reason string
	}{
		"short outages do not add up":  {"shop", []step{{1, down}, {9, up}, {10, down}, {18, up}}, 0, ""},
		"a long outage":                {"shop", []step{{1, down}, {2, up}, {5, down}}, 15, "max_outage"},
		"unknown time ends no outage":  {"shop", []step{{1, down}, {4, unknown}, {6, down}}, 11, "max_outage"},
		"unknown time begins none":     {"shop", []step{{1, unknown}}, 0, ""},
		"a guard fails":                {"till", []step{{1, up}, {3, down}}, 3, "guard till failed"},
		"a guard is blind for a while": {"till", []step{{1, unknown}, {20, up}}, 0, ""},
		"a guard stays blind":          {"till", []step{{1, unknown}}, 31, "could not be asked"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				stops := newStopConditions(scenarios.Stop{MaxOutage: 10 * time.Second, Guards: []monitor.Service{{Name: "till"}}})
				stops.origin = time.Now()
				for _, s := range c.steps {
					at := time.Duration(s.second) * time.Second
					time.AfterFunc(at, func() {
						stops.changed(monitor.Change{Service: c.of, At: at, State: s.state, Cause: errors.New("refused")})
					})
				}
				second, reason := 0, ""
				select {
				case reason = <-stops.met:
					second = int(time.Since(stops.origin).Seconds())
				case <-time.After(time.Hour):
				}
				if second != c.second || !strings.Contains(reason, c.reason) {
					t.Errorf("stopped at %d s for %q, want %d s and %q", second, reason, c.second, c.reason)
				}
			})
		})
	}
}
