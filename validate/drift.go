package validate

import (
	"cmp"
	"math"
	"slices"

	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/stats"
)

// findDrift tests whether some outages weigh more at one end of the watched time
// than at the other. It cuts that time into equal blocks, and takes Spearman's
// rank correlation of their downtime with their order, which heavy tails do not
// upset. The finding's share is of downtime seconds, and unexplained says that the
// outages are only those that the structure does not expect.
func findDrift(outages, watched spans, downtime float64, unexplained bool) *Finding {
	const maxBlocks, minShare = 100, 0.1
	if len(outages) < minOutages {
		return nil
	}
	blocks := blockSums(outages, watched, min(maxBlocks, 3*len(outages)))
	if math.Abs(trend(blocks)) < stats.NormalQuantile(2*significance) {
		return nil
	}
	third := len(blocks) / 3
	early, late := mean(blocks[:third]), mean(blocks[len(blocks)-third:])
	excess := (mean(blocks) - min(early, late)) * float64(len(blocks))
	if excess < minShare*downtime {
		return nil
	}
	detail := note.Note{Kind: note.Trend, Value: early * float64(third), Limit: late * float64(third), Unexplained: unexplained}
	return &Finding{Kind: Drift, Components: []string{}, DowntimeS: excess, Share: share(excess, downtime), Condition: note.Trend, Detail: detail}
}

// blockSums adds each outage to the block of watched time in which it began.
func blockSums(outages, watched spans, count int) []float64 {
	sums, whole := make([]float64, count), watched.seconds()
	var before float64
	for _, outage := range outages {
		for len(watched) > 1 && watched[0].To <= outage.From {
			before, watched = before+watched[0].Length().Seconds(), watched[1:]
		}
		at := before + (outage.From - watched[0].From).Seconds()
		sums[min(count-1, max(0, int(at/whole*float64(count))))] += outage.Length().Seconds()
	}
	return sums
}

// trend is Spearman's correlation of values with their order, in standard errors.
func trend(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	n := float64(len(values))
	var products, squares float64
	for i, value := range values {
		first, _ := slices.BinarySearch(sorted, value)
		past, _ := slices.BinarySearchFunc(sorted, value, func(a, b float64) int { return cmp.Or(cmp.Compare(a, b), -1) })
		rank := float64(first+past-1)/2 - (n-1)/2
		products += rank * (float64(i) - (n-1)/2)
		squares += rank * rank
	}
	if squares == 0 {
		return 0
	}
	return products / math.Sqrt(squares*n*(n+1)/12)
}
