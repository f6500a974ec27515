package simulate

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestCalendarGivesTheFirstOfTheSoonest(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for rules := 1; rules <= 20; rules++ {
		c, times := newCalendar(rules), slices.Repeat([]float64{math.Inf(1)}, rules)
		c.reset()
		for range 200 {
			rule := r.IntN(rules)
			times[rule] = []float64{0, 1, 2, 2.5, math.Inf(1)}[r.IntN(5)]
			c.set(int32(rule), times[rule])
			if soonest := slices.Min(times); r.IntN(10) == 0 && soonest < 3 {
				c.shift(soonest)
				for i := range times {
					times[i] -= soonest
				}
			}
			if next, due := c.next(); due != slices.Min(times) || !c.empty() && int(next) != slices.Index(times, due) {
				t.Fatalf("got rule %d at %g from %v", next, due, times)
			}
		}
	}
}

func TestServersGiveTheSoonest(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	var s servers
	for range 2000 {
		if len(s) > 0 && r.IntN(20) < 9 {
			s.stop(r.IntN(len(s)))
		} else {
			s.start(r.Float64())
		}
		if len(s) > 0 && s.soonest() != slices.Min(s) {
			t.Fatalf("got %g from %v", s.soonest(), s)
		}
	}
}

func TestStudentMatchesTheGroups(t *testing.T) {
	if want := (distuv.StudentsT{Sigma: 1, Nu: groups - 1}).Quantile(0.975); math.Abs(student-want) > 1e-9 {
		t.Errorf("student = %v, want %v", student, want)
	}
}
