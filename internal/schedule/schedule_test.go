package schedule

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/nines/nines/distributions"
)

func TestOutagesDependOnSeedAndNameAlone(t *testing.T) {
	plan := func(name string, seed uint64) []Outage {
		return slices.Collect(Component{Name: name, TTF: distributions.Exponential{Scale: 9}, TTR: distributions.Exponential{Scale: 1}}.Outages(seed, time.Hour))
	}
	if !slices.Equal(plan("web", 7), plan("web", 7)) {
		t.Error("one seed gave two plans")
	}
	if plan("web", 7)[0] == plan("web", 8)[0] || plan("web", 7)[0] == plan("db", 7)[0] {
		t.Error("two seeds or names gave one plan")
	}
}

// Stored runs are repeated and resumed from their seed.
func TestASeedGivesTheSameScheduleInEveryRelease(t *testing.T) {
	stream := Component{Name: "web", TTF: distributions.Exponential{Scale: 9}, TTR: distributions.Exponential{Scale: 1}}.Stream(7)
	assert.Equal(t, []Outage{{3379261992, 3552549358}, {8727183041, 9110998424}}, []Outage{stream.Next(), stream.Next()})
}

func TestRepairTimesLeaveUpTimesAlone(t *testing.T) {
	a := Component{Name: "web", TTF: distributions.Exponential{Scale: 9}, TTR: distributions.Exponential{Scale: 1}}.Stream(1)
	b := Component{Name: "web", TTF: distributions.Exponential{Scale: 9}, TTR: distributions.Deterministic{Value: 5}}.Stream(1)
	var lastA, lastB Outage
	for range 100 {
		nextA, nextB := a.Next(), b.Next()
		if nextA.Fail-lastA.Repair != nextB.Fail-lastB.Repair {
			t.Fatalf("up times differ after %v and %v", lastA, lastB)
		}
		lastA, lastB = nextA, nextB
	}
}

func TestShareOfDowntimeIsTheModels(t *testing.T) {
	const length = 1e6 * time.Second
	var down, last time.Duration
	for outage := range (Component{Name: "web", TTF: distributions.Exponential{Scale: 9}, TTR: distributions.Exponential{Scale: 1}}).Outages(3, length) {
		if outage.Fail <= last || outage.Repair <= outage.Fail {
			t.Fatalf("%v is out of order after %v", outage, last)
		}
		down, last = down+outage.Repair-outage.Fail, outage.Repair
	}
	// The standard error over 100,000 cycles is 0.0004.
	if share := down.Seconds() / length.Seconds(); math.Abs(share-0.1) > 0.002 {
		t.Errorf("down for a share of %v, want 0.1", share)
	}
}

func TestTimesBeyondAnyRunAreNever(t *testing.T) {
	for _, ttf := range []distributions.Distribution{nil, distributions.Deterministic{Value: 1e300}, distributions.Deterministic{Value: math.Inf(1)}} {
		stream := Component{TTF: ttf, TTR: distributions.Deterministic{Value: 1}}.Stream(1)
		for range 3 {
			if got := stream.Next(); got != (Outage{Never, Never}) {
				t.Errorf("%v: got %v", ttf, got)
			}
		}
	}
}

func TestRenewCountsFromTheMeasuredRepair(t *testing.T) {
	stream := Component{TTF: distributions.Deterministic{Value: 10}}.Stream(1)
	stream.Next()
	stream.Renew(14 * time.Second)
	if got := stream.Next().Fail; got != 24*time.Second {
		t.Errorf("the next failure is at %v, want 24s", got)
	}
}
