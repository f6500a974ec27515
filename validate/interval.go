package validate

import (
	"math"
	"time"

	"github.com/nines/nines/internal/stats"
)

// bounds is an estimate with its confidence interval.
type bounds struct{ estimate, low, high float64 }

// probability keeps bounds between 0 and 1.
func (b bounds) probability() bounds {
	clip := func(p float64) float64 { return min(1, max(0, p)) }
	return bounds{clip(b.estimate), clip(b.low), clip(b.high)}
}

// A cycle is an outage with the uptime before it, in seconds.
type cycle struct {
	end      time.Duration
	up, down float64
	// expected is the downtime that the control expects, and gaps what the measured
	// delays add for the events that came. Only pairing sets them.
	expected, gaps float64
}

func sumCycles(cycles []cycle) (total cycle) {
	for _, c := range cycles {
		total.add(c)
	}
	return total
}

func (c *cycle) add(other cycle) {
	c.end, c.up, c.down, c.expected = other.end, c.up+other.up, c.down+other.down, c.expected+other.expected
	c.gaps += other.gaps
}

func fInterval(outages int, up, down, alpha float64) bounds {
	low, high := stats.F(outages, up, down, alpha)
	return bounds{down / (up + down), low, high}
}

// unbrokenBound bounds the long-run share of a state that was never seen, in
// the time that the other state was. Visits to it come at no more than the
// Poisson limit for a count of zero, and are taken to last stay seconds.
//
// With no idea of their length, all that can be said is that the system began
// in the other state, whose share is therefore at least alpha/2.
func unbrokenBound(observed, stay, alpha float64) float64 {
	if stay <= 0 {
		return 1 - alpha/2
	}
	unseen := -math.Log(alpha/2) * stay
	return unseen / (observed + unseen)
}

// complement is 1 − p, but never 1 for a p above 0.
func complement(p float64) float64 {
	if p > 0 {
		return min(1-p, math.Nextafter(1, 0))
	}
	return 1
}
