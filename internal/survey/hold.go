package survey

import (
	"cmp"
	"math"
	"time"
)

const (
	// firstHold is how long an outage is held at first, with no hold in the file.
	firstHold = 10 * time.Second
	// holdGrowth is the factor from one hold of an unsettled outage to the next.
	holdGrowth = 8
	// minQuiet is how long a service must stay up to count as settled, with no
	// shorter hold in the file.
	minQuiet = 2 * time.Second
)

// shortHold is how long the service gets to settle in an ordinary trial, in seconds.
func (k *knowledge) shortHold() float64 {
	if k.Hold > 0 {
		return k.Hold.Seconds()
	}
	return max(firstHold.Seconds(), 2*settleSamples*k.Interval.Seconds(), 2*k.longestGap, 2*k.latestOnset)
}

// quiet is how long the service must stay up to count as settled, in seconds.
func (k *knowledge) quiet() float64 {
	samples := settleSamples
	if k.flaky { // to tell flaky samples from short gaps takes time with no event
		samples = 2 * straySamples
	}
	return max(min(minQuiet.Seconds(), k.shortHold()), float64(samples)*k.Interval.Seconds(), 2*k.latestOnset)
}

// margin is the time that it takes to see how a hold ended, in seconds.
func (k *knowledge) margin() float64 { return (settleSamples*k.Interval + k.Timeout).Seconds() }

// maxHold is the longest hold that max_outage leaves room for, in seconds.
func (k *knowledge) maxHold() float64 {
	if k.MaxOutage == 0 {
		return math.Inf(1)
	}
	return max(k.MaxOutage.Seconds()*0.75-k.margin(), k.Interval.Seconds())
}

// longerHold is the next hold of an outage that has outlasted one, given the time
// that is left. It is 0 if there is no room for one that is worth the wait.
func (k *knowledge) longerHold(held, repairTime, left float64) float64 {
	hold := min(max(holdGrowth*held, k.shortHold()), repairTime, left*0.75, k.maxHold())
	if hold < 1.5*held && (hold < repairTime || held >= repairTime) {
		return 0
	}
	return hold
}

func seconds(s float64) time.Duration {
	return time.Duration(min(s*float64(time.Second), math.MaxInt64/8))
}

// LongestHold is the longest that a trial may keep a service down, unless a
// fail-over is seen to take longer.
func (m *Model) LongestHold() time.Duration {
	longest := firstHold
	for _, c := range m.Components {
		if c.Injected && !c.SelfRepair {
			longest = max(longest, seconds(c.TTR.Mean()))
		}
	}
	longest = cmp.Or(m.Hold, longest)
	return min(longest, cmp.Or(m.MaxOutage, longest))
}
