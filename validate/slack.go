package validate

import (
	"math"
	"slices"
	"time"

	"github.com/nines/nines/internal/stats"
)

// measureSlack takes the probe interval, or more where outages begin further
// from their expected start than that explains: on a log, which gives no
// interval, or on a loaded machine.
func (p *comparison) measureSlack() time.Duration {
	var typical time.Duration
	if len(p.expected) > 0 {
		typical = duration(p.expected.seconds() / float64(len(p.expected)))
	}
	least, most := max(p.claim.Resolution, typical/1000, 1), typical/2
	spread := p.spreadOf(p.expected, most, func(at time.Duration) time.Duration { return p.observed.distance(startOf, at) })
	if spread <= least {
		return least
	}
	// Under a wrong structure, most expected outages only happen to begin near an
	// observed one. But an observed one still begins at some fault.
	fromFault := p.spreadOf(p.observed, most, func(at time.Duration) time.Duration {
		nearest := most
		for _, faults := range p.faults {
			nearest = min(nearest, faults.distance(startOf, at))
		}
		return nearest
	})
	return max(least, min(spread, 2*fromFault))
}

// spreadOf bounds nearly all the distances, short of a limit, of a sample of the
// outages' starts.
func (p *comparison) spreadOf(outages spans, limit time.Duration, distance func(time.Duration) time.Duration) time.Duration {
	const sampled = 1000
	var distances []time.Duration
	for i := 0; i < len(outages); i += 1 + len(outages)/sampled {
		if d := distance(outages[i].From); d < limit {
			distances = append(distances, d)
		}
	}
	if len(distances) == 0 {
		return 0
	}
	slices.Sort(distances)
	spread := 4 * distances[len(distances)/2]
	if p.claim.Resolution == 0 {
		spread = max(spread, 2*distances[len(distances)*9/10]) // nothing else says how coarse the log is
	}
	return min(spread, limit)
}

// timingError bounds the mean time by which the service's outages differ from the
// control's, where that is too little to be a slow recovery.
func (p *diagnosis) timingError(alpha float64) float64 {
	var sum, count float64
	for _, expected := range p.amended.down {
		i, late := p.observed.nearest(startOf, expected.From)
		if i >= 0 && late.Abs() <= p.slack && (p.observed[i].To-expected.To).Abs() <= p.slack {
			sum, count = sum+(p.observed[i].Length()-expected.Length()).Seconds(), count+1
		}
	}
	slack := p.slack.Seconds()
	if count == 0 {
		return slack
	}
	return min(slack, math.Abs(sum)/count+slack*(timingBias+stats.NormalQuantile(alpha)/math.Sqrt(6*count)))
}
