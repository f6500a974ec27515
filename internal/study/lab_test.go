package study

import (
	"slices"
	"testing"
	"time"

	"github.com/nines/nines/history"
)

func TestWatchPlacesEachChangeWithinAnIntervalAndWithoutBias(t *testing.T) {
	const interval = 10 * time.Millisecond
	r := Lab{}.Inject(1, 1000*time.Hour)
	var outages []history.Span
	for i := range time.Duration(999) {
		from := (i+1)*time.Hour + time.Duration(r.Random.Int64N(int64(time.Second)))
		outages = append(outages, history.Span{From: from, To: from + 2*interval + i*time.Millisecond})
	}
	r.Watch("shop", outages, interval)
	seen := r.History.Services[0].Outages(r.History.Window())
	if !slices.EqualFunc(seen, outages, func(a, b history.Span) bool {
		return max((a.From-b.From).Abs(), (a.To-b.To).Abs()) <= interval*6/10
	}) {
		t.Fatalf("%d outages were seen, not all in their place", len(seen))
	}
	if bias := (total(seen) - total(outages)) / float64(len(outages)); seconds(bias).Abs() > interval/20 {
		t.Errorf("outages are seen %v too long", seconds(bias))
	}
}

func TestMaxDownLeavesOutTheOverlaps(t *testing.T) {
	lab := sound(laws[0], parallel).lab()
	for limit, wantOutages := range map[int]bool{0: true, 1: false} {
		lab.MaxDown, lab.Latency = limit, 0
		if outages := lab.Inject(1, time.Hour).Outages(&ruleLogic{rule: parallel.rule}); len(outages) > 0 != wantOutages {
			t.Errorf("max_down %d: %d outages", limit, len(outages))
		}
	}
}
