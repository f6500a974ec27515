package study

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nines/nines/history"
	"github.com/nines/nines/validate"
)

var auto = validate.Options{}

// soundness is what the validator makes of sound systems, in one view.
type soundness struct{ covered, refuted, finding rates }

// soundRuns judges each run of some sound systems in every view.
type soundRuns struct {
	views [asUptime + 1]soundness
	// published is how often the F interval covers, and warned how often the
	// service alone gives a warning of heavy tails.
	published, warned rates
}

func judgeSound(t *testing.T, systems []*system, outages float64) (all soundRuns) {
	next := func(r *rates) *rate {
		*r = append(*r, rate{})
		return &(*r)[len(*r)-1]
	}
	for _, s := range systems {
		var judges []func(*history.History)
		for v := range all.views {
			in, judge := &all.views[v], judgeOf(t, s, view(v), auto)
			covered, refutations, findings := next(&in.covered), next(&in.refuted), next(&in.finding)
			var published, warned *rate
			if view(v) == asUptime {
				published, warned = next(&all.published), next(&all.warned)
			}
			judges = append(judges, func(h *history.History) {
				service := judge(h)
				covered.count(covers(service, s.unavailability))
				refutations.count(refuted(service))
				if findings.count(anyFinding(service)); published != nil {
					published.count(accepted(service))
					warned.count(strings.Contains(strings.Join(service.Warnings, ""), "heavy tail"))
				}
			})
		}
		repeat(s, s.lengthFor(outages), func(h *history.History) {
			for _, judge := range judges {
				judge(h)
			}
		})
	}
	return all
}

func (r soundRuns) expectFewAlarms(t *testing.T, outages float64) {
	for v, in := range r.views {
		in.refuted.expect(t, fmt.Sprintf("refuted at %v outages in view %d", outages, v), 0, 0.025)
		in.finding.expect(t, fmt.Sprintf("findings at %v outages in view %d", outages, v), 0, 0.05)
	}
}

func (r *soundRuns) add(more soundRuns) {
	for v, in := range more.views {
		to := &r.views[v]
		*to = soundness{slices.Concat(to.covered, in.covered), slices.Concat(to.refuted, in.refuted), slices.Concat(to.finding, in.finding)}
	}
}

func TestSoundSystems(t *testing.T) {
	alarms := newTable(t, "Outages", "Refuted: run", "log", "service alone", "Any finding: run", "log", "service alone")
	coverage := newTable(t, "Up times, down times", "Outages", "`f`", "`auto`: run", "log", "service alone", "Warned of heavy tails")
	for _, outages := range []float64{10, 15, 30, 100} {
		var all soundRuns
		for i, l := range laws {
			systems := sounds.everywhere()[i : i+1]
			if outages == 30 {
				systems = everyShape(l)
			}
			r := judgeSound(t, systems, outages)
			if all.add(r); outages >= 30 {
				coverage.row(l.name, outages, r.published, r.views[asRun].covered, r.views[asLog].covered, r.views[asUptime].covered, r.warned)
			}
		}
		run, log, alone := all.views[asRun], all.views[asLog], all.views[asUptime]
		alarms.row(outages, run.refuted, log.refuted, alone.refuted, run.finding, log.finding, alone.finding)
		if all.expectFewAlarms(t, outages); outages >= 30 {
			slices.Concat(run.covered, log.covered).expect(t, "coverage with a fault timeline", 0.93, 1)
			alone.covered.expect(t, "coverage without one", 0.90, 0.98)
		}
	}
}

func TestProbeIntervalAndLatency(t *testing.T) {
	tb := newTable(t, "Probes in a mean outage", "Latency, of a mean outage", "Covered", "Confirmed", "Refuted", "Any finding")
	for _, setting := range [][2]float64{{5, 0.25}, {50, 0}, {50, 0.25}} {
		systems := sounds.everywhere()
		for _, s := range systems {
			s.probes, s.latency = setting[0], setting[1]
		}
		found := measure(t, systems, 30, asRun, auto, func(s validate.Service) bool { return *s.PredictionInInterval }, confirmed, refuted, anyFinding)
		tb.row(setting[0], setting[1], found[0], found[1], found[2], found[3])
		found[0].expect(t, "coverage", 0.93, 1)
		found[2].expect(t, "refuted", 0, 0.025)
		found[3].expect(t, "findings", 0, 0.05)
	}
}

func TestWrongModelsAreSeldomConfirmed(t *testing.T) {
	tb := newTable(t, "Downtime wrong by 2×", "Accepted by the published test, 20 outages", "Confirmed, 5 outages", "10", "20", "Refuted, 20 outages")
	for _, d := range []defect{longRepairs, shortRepairs, hiddenCache, needlessPart, everyFailover, slowRecovery} {
		var found [3][]rates
		for i, outages := range []float64{5, 10, 20} {
			found[i] = measure(t, d.everywhere(), outages, asRun, auto, confirmed, accepted, refuted)
			found[i][0].expect(t, fmt.Sprintf("%s confirmed at %v outages", d.name, outages), 0, 0.01)
		}
		tb.row(d.name, found[2][1], found[0][0], found[1][0], found[2][0], found[2][2])
	}
}

// A log does not say what its faults were drawn from, so its own times must decide.
func TestALogTestsItsTimes(t *testing.T) {
	tb := newTable(t, "Outages in a log", "True model: confirmed", "structure fits", "Times wrong by 2×: confirmed", "refuted", "confirmed by `--method paired`")
	fits := func(s validate.Service) bool { return s.StructureFits }
	for _, outages := range []float64{10, 30, 100, 1000} {
		if outages > 100 {
			defer fewerRuns(10)()
		}
		wrong := slices.Concat(longRepairs.everywhere(), shortRepairs.everywhere())
		right, found := measure(t, sounds.everywhere(), outages, asLog, auto, confirmed, fits), measure(t, wrong, outages, asLog, auto, confirmed, refuted)
		tb.row(outages, right[0], right[1], found[0], found[1], measure(t, wrong, outages, asLog, validate.Options{Method: validate.Paired}, confirmed)[0])
		if found[0].expect(t, fmt.Sprintf("wrong times confirmed at %v outages", outages), 0, 0.01); outages > 100 {
			found[1].expect(t, "wrong times refuted", 0.95, 1)
		}
	}
	long := measure(t, sounds.everywhere(), 5000, asLog, auto, confirmed)[0]
	tb.row(5000, long, "", "", "", "")
	long.expect(t, "a true model confirmed by a long log", 0.9, 1)
}

// These floors fail a validator that always says inconclusive.
func TestVerdictsAreReached(t *testing.T) {
	tb := newTable(t, "System", "Outages", "Confirmed", "Refuted", "Confirmed by `--judge run`")
	byRun := func(s validate.Service) bool { return s.RunVerdict == validate.Confirmed }
	for _, c := range []struct {
		defect
		outages float64
	}{{sounds, 30}, {sounds, 60}, {hiddenCache, 60}, {needlessPart, 60}, {slowRecovery, 30}, {slowRecovery, 60}, {productionGap, 60}} {
		found := measure(t, c.everywhere(), c.outages, asRun, auto, confirmed, refuted, byRun)
		tb.row(c.name, c.outages, found[0], found[1], found[2])
		switch {
		case c.finding == "":
			found[0].expect(t, "a true model confirmed", 0.9, 1)
			found[1].expect(t, "a true model refuted", 0, 0.025)
		case c.outages >= 60:
			found[1].expect(t, c.name+" refuted", 0.95, 1)
			fallthrough
		default:
			found[0].expect(t, c.name+" confirmed", 0, 0.01)
		}
	}
}

// outagesNeeded is the least length tried at which four runs in five are confirmed.
func outagesNeeded(t *testing.T, s *system, v view, method validate.Method, lengths ...float64) float64 {
	for _, outages := range lengths {
		if measure(t, []*system{s}, outages, v, validate.Options{Method: method}, confirmed)[0][0].share() >= 0.8 {
			return outages
		}
	}
	t.Fatalf("%v: %s confirms too few runs even of %v outages", s, method, lengths[len(lengths)-1])
	return 0
}

func TestPairingNeedsFewerOutages(t *testing.T) {
	tb := newTable(t, "Structure, exponential times", "`f`", "`paired`", "Fewer by")
	// The F interval sees only the service's own cycles, whatever the structure.
	f := outagesNeeded(t, sound(laws[0], series), asUptime, validate.F, 400, 430, 460, 500, 550, 600, 700)
	for _, s := range everyShape(laws[0]) {
		paired := outagesNeeded(t, s, asRun, validate.Paired, 10, 12, 14, 16, 18, 20, 25, 30, 40)
		tb.row(s.shape.name, f, paired, fmt.Sprintf("%.0f×", f/paired))
		if f < 10*paired {
			t.Errorf("%v: paired needs %v outages, and f only %v", s, paired, f)
		}
	}
}

func TestRareDefectsEscapeShortRuns(t *testing.T) {
	tb := newTable(t, "Outages", "Confirmed with no finding", "The same with `--rare-defect 0.05`")
	escaped := func(s validate.Service) bool { return confirmed(s) && !anyFinding(s) }
	for _, outages := range []float64{10, 15, 30, 60} {
		plain := measure(t, rareHang.everywhere(), outages, asRun, auto, escaped)[0]
		asked := measure(t, rareHang.everywhere(), outages, asRun, validate.Options{RareDefect: 0.05}, escaped)[0]
		tb.row(outages, plain, asked)
		asked.expect(t, fmt.Sprintf("escapes at %v outages", outages), 0, 0.05)
	}
}

func TestALimitOnComponentsDownIsAccountedFor(t *testing.T) {
	var covered rates
	for _, s := range everyFailover.everywhere() {
		truth := s.measuredUnavailability()
		s.maxDown = 2
		covered = append(covered, measure(t, []*system{s}, 30, asRun, auto, func(v validate.Service) bool { return covers(v, truth) })[0]...)
	}
	newTable(t, "Defect, with `max_down: 2`", "Covered").row(everyFailover.name, covered)
	covered.expect(t, "coverage", 0.93, 1)
}
