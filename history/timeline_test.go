package history

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"pgregory.net/rapid"
)

func TestSetKeepsOnlyChanges(t *testing.T) {
	for name, c := range map[string]struct{ set, want []Change }{
		"a repeat":              {[]Change{{0, Up}, {1, Up}}, []Change{{0, Up}}},
		"unknown at first":      {[]Change{{0, Unknown}, {1, Up}}, []Change{{1, Up}}},
		"a zero-length outage":  {[]Change{{0, Up}, {5, Down}, {5, Up}}, []Change{{0, Up}}},
		"a time that goes back": {[]Change{{0, Up}, {5, Down}, {3, Unknown}}, []Change{{0, Up}, {5, Unknown}}},
	} {
		var timeline Timeline
		for _, change := range c.set {
			timeline.Set(change.At, change.State)
		}
		assert.Equal(t, c.want, timeline.Changes, name)
	}
}

func TestTotalsWeighTimeAndLeaveOutTheUnknown(t *testing.T) {
	timeline := Timeline{Changes: []Change{{1, Up}, {10, Down}, {12, Unknown}, {15, Down}, {16, Up}, {30, Down}}}
	assert.Equal(t, Totals{Up: 23, Down: 7, Unknown: 4, Outages: 2}, timeline.Totals(Span{0, 34}), "totals")
	assert.Equal(t, []Span{{11, 12}, {15, 16}, {30, 34}}, timeline.Outages(Span{11, 34}), "outages")
	assert.Equal(t, Totals{}, timeline.Totals(Span{11, 11}), "an empty window")
}

func TestMergeSpans(t *testing.T) {
	spans := []Span{{8, 9}, {1, 3}, {5, 5}, {3, 4}, {2, 3}}
	assert.Equal(t, []Span{{1, 4}, {8, 9}}, MergeSpans(spans), "merged")
	assert.Equal(t, Span{8, 9}, spans[0], "the caller's first span")
}

func TestSeriesMeanIsOverKnownTime(t *testing.T) {
	var series Series
	for _, point := range []Point{{0, 1, true}, {1, 1, true}, {2, math.NaN(), true}, {6, 0.25, true}} {
		series.Set(point)
	}
	if mean, known := series.Mean(Span{0, 10}); mean != 0.5 || known != 6 || len(series.Points) != 3 {
		t.Errorf("mean %v over %v of %v, want 0.5 over 6ns", mean, known, series.Points)
	}
	if mean, known := series.Mean(Span{3, 5}); mean != 0 || known != 0 {
		t.Errorf("mean %v over %v of unknown time", mean, known)
	}
}

func TestHelpersAgreeWithInstantByInstantLookup(t *testing.T) {
	const end = 60
	instant := rapid.Map(rapid.IntRange(0, end), func(n int) time.Duration { return time.Duration(n) })
	span := rapid.Custom(func(t *rapid.T) Span { return Span{instant.Draw(t, "from"), instant.Draw(t, "to")} })
	rapid.Check(t, func(t *rapid.T) {
		var timeline Timeline
		var series Series
		for at := time.Duration(0); at < end; at += time.Duration(rapid.IntRange(1, 9).Draw(t, "step")) {
			state := State(rapid.IntRange(0, 2).Draw(t, "state"))
			timeline.Set(at, state)
			series.Set(Point{at, float64(state), state != Unknown})
		}
		gaps, window := rapid.SliceOfN(span, 0, 4).Draw(t, "gaps"), span.Draw(t, "window")
		masked, maskedSeries := timeline.Overlay(gaps, Unknown), series.Without(gaps, end)
		var spent [3]time.Duration
		for at := window.From; at < window.To; at++ {
			want := timeline.At(at)
			spent[want]++
			if got := timeline.Clip(window).At(at - window.From); got != want {
				t.Fatalf("clipped at %d: %v, want %v", at, got, want)
			}
			for _, gap := range gaps {
				if gap.From <= at && at < gap.To {
					want = Unknown
				}
			}
			if value, _ := maskedSeries.Mean(Span{at, at + 1}); masked.At(at) != want || value != float64(want) {
				t.Fatalf("masked at %d: %v and %v, want %v", at, masked.At(at), value, want)
			}
		}
		if got := timeline.Totals(window); [3]time.Duration{got.Unknown, got.Up, got.Down} != spent {
			t.Fatalf("totals %+v, want %v", got, spent)
		}
	})
}
