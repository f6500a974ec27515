package validate

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/nines/nines/internal/testutil/verify"
)

// The rows are those of Silva 2016, tables 7.19 and 7.20, computed again.
func TestFIntervalGivesTheReferenceTable(t *testing.T) {
	for name, row := range map[string]struct {
		outages                     int
		upHours, downMin, low, high float64
	}{
		"A1": {14, 23.93, 4.2, 0.993808, 0.998629},
		"A2": {20, 23.89, 6.6, 0.991440, 0.997551},
		"B1": {9, 21.98, 121.2, 0.807403, 0.965804},
		"B2": {20, 18.66, 320.4, 0.650774, 0.867596},
	} {
		n, seconds := float64(row.outages), row.upHours*3600+row.downMin*60
		got := bare(0.9, seconds, every(row.outages, seconds/n, row.downMin*60/n)).judge(t, Options{Method: F})
		if i := got.Interval; math.Abs(i.Low-row.low) > 5e-7 || math.Abs(i.High-row.high) > 5e-7 || i.Method != F {
			t.Errorf("%s: got %+v, want %v to %v", name, i, row.low, row.high)
		}
		if inside := row.low < 0.9 && 0.9 < row.high; *got.PredictionInInterval != inside || got.Published.Accepted != inside {
			t.Errorf("%s: the prediction is inside: %v, but the result says %+v", name, inside, got.Published)
		}
	}
}

func TestFIntervalIsContinuousWhereItsFormulaChanges(t *testing.T) {
	exact, approximate := fInterval(9_999, 9, 1, 0.05), fInterval(10_000, 9, 1, 0.05)
	if !verify.IsNear(approximate.high-approximate.low, exact.high-exact.low, 1e-4) {
		t.Errorf("got %v, then %v", exact, approximate)
	}
}

func TestRatioIntervalWidensForCorrelatedCycles(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var cycles []cycle
	for range 24 {
		spell := random.ExpFloat64()
		for range 8 {
			cycles = append(cycles, cycle{up: 10, down: spell})
		}
	}
	bursts := ratioInterval(cycles, 0.05)
	random.Shuffle(len(cycles), func(i, j int) { cycles[i], cycles[j] = cycles[j], cycles[i] })
	if shuffled := ratioInterval(cycles, 0.05); bursts.high-bursts.low < 2*(shuffled.high-shuffled.low) {
		t.Errorf("bursts give %v, and the same cycles shuffled %v", bursts, shuffled)
	}
}

func TestHeavyTailsAreWarnedOf(t *testing.T) {
	outages := every(40, 100, 1).union(spans{{From: duration(4010), To: duration(4090)}})
	wantWarning(t, bare(0.97, 4100, outages).judge(t, Options{}), "heavy tail")
}
