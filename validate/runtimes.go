package validate

import (
	"context"
	"math"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/note"
)

// The factors by which a run's late faults and repairs must change the expected
// downtime to be worth a finding, and to rule out pairing.
const (
	noticeableLateness = 1.2
	plainLateness      = 1.5
)

// A deviation is a group of components whose mean times are not the stated ones.
type deviation struct {
	components []int
	mttf, mttr float64
	// late is how much longer than planned a run's faults lasted, on average.
	late float64
}

// timesCheck is how the fault timeline agrees with the model's distributions.
type timesCheck struct {
	// finding is nil when they agree.
	finding *Finding
	// contradicted says that the control's mean is not known, so that pairing
	// would be wrong.
	contradicted bool
	// late is the most that a run's faults of one group outlasted their plan, on
	// average, in seconds.
	late float64
	// logged says that the times are a log's, and so can be tested only by a sample.
	logged bool
	// trust warns of what a log cannot show, and pairing takes for granted.
	trust *note.Note
}

// timesTest tests a fault timeline against the model's distributions.
type timesTest struct{ *comparison }

// checkTimes compares a run's faults with their plan, which is exact, and a
// log's with the distributions, which takes a test.
func (p timesTest) checkTimes(ctx context.Context) (check timesCheck, err error) {
	var groups [][]int
	logged, seen := false, map[int]bool{}
	for _, c := range p.claim.Structure.members {
		if group, component := p.groupOf[c], p.model.Components[c]; !seen[group] && component.actual().given() {
			seen[group], groups = true, append(groups, p.groups[group])
			logged = logged || !component.Drawn.given()
		}
	}
	if logged {
		return p.checkLoggedTimes(ctx, groups)
	}
	var deviations []deviation
	for _, group := range groups {
		achieved, stated := p.achievedTimes(group), p.model.Components[group[0]].Stated
		if differ(chanceOf(achieved.mttf, achieved.mttr).False, stated.chance().False, 1+material) {
			deviations, check.late = append(deviations, achieved), max(check.late, achieved.late)
		}
	}
	achieved, structure := p.unavailabilityWith(deviations), p.claim.Structure
	check.contradicted = differ(achieved, structure.unavailability(p.model.chances(Component.actual)), plainLateness)
	if check.contradicted || differ(achieved, structure.unavailability(p.model.chances(statedTimes)), noticeableLateness) {
		check.finding = p.timesFinding(deviations, achieved)
	}
	return check, nil
}

// achievedTimes returns the means that a group's schedule was drawn from, moved
// by how much longer its faults lasted than planned. That is taken as a fixed
// delay or, once it is large, as a factor, whichever says more.
func (e *evidence) achievedTimes(group []int) deviation {
	component := e.model.Components[group[0]]
	s := deviation{components: group, mttf: component.Drawn.TTF.Mean(), mttr: component.Drawn.TTR.Mean()}
	var planned, late, faults float64
	for _, c := range group {
		var failure *history.Event
		for _, event := range e.logs[c].events {
			if event.Action == history.Repair && event.Outcome == history.Done && failure != nil && failure.Outcome == history.Done &&
				event.Planned <= min(event.Sent, e.history.Length) {
				length := (event.Planned - failure.Planned).Seconds()
				planned, late, faults = planned+length, late+(event.Confirmed-failure.Confirmed).Seconds()-length, faults+1
			}
			if failure = nil; event.Action == history.Fail {
				failure = event
			}
		}
	}
	if planned > 0 && !component.SelfRepair {
		shift := late / faults
		if math.Abs(late) > planned/3 {
			shift = late * max(1/faults, min(s.mttr/planned, 4/faults))
		}
		shift = min(0.99*s.mttf, max(-0.99*s.mttr, shift))
		s.mttf, s.mttr, s.late = s.mttf-shift, s.mttr+shift, late/faults
	}
	return s
}

// unavailabilityWith is the structure's at the stated times, but for deviations.
func (p timesTest) unavailabilityWith(deviations []deviation) float64 {
	chances := p.model.chances(Component.actual)
	for _, s := range deviations {
		for _, c := range s.components {
			chances[c] = chanceOf(s.mttf, s.mttr)
		}
	}
	return p.claim.Structure.unavailability(chances)
}

// timesFinding describes deviations that give the structure an unavailability of achieved.
func (p timesTest) timesFinding(deviations []deviation, achieved float64) *Finding {
	stated, watched := p.claim.Structure.unavailability(p.model.chances(statedTimes)), p.watched.seconds()
	finding := &Finding{Kind: StrayTimes, Components: []string{}, DowntimeS: (stated - achieved) * watched, Share: share(stated-achieved, stated)}
	if achieved > stated {
		finding.Share = share(p.expected.seconds()*(1-stated/achieved), p.observed.seconds())
		finding.DowntimeS = finding.Share * p.observed.seconds()
	}
	finding.Condition, finding.Detail.Kind = note.OtherTimes, note.OtherTimes
	for _, s := range deviations {
		finding.Components = append(finding.Components, p.names(s.components)...)
		finding.Detail.Parts = append(finding.Detail.Parts, s.detail(p.model.Components[s.components[0]]))
	}
	return finding
}

func (s deviation) detail(c Component) note.Note {
	n := note.Note{Kind: note.LateTimes, Names: []string{c.group()}, Value: s.late, Seen: note.Means{Up: s.mttf, Down: s.mttr}}
	if c.Stated.given() {
		n.Stated = c.Stated.means()
	}
	switch {
	case !c.Drawn.given() && s.mttr == 0:
		n.Kind = note.NeverFailed
	case !c.Drawn.given():
		n.Kind = note.LoggedTimes
	case !c.Stated.given() || differ(c.Drawn.chance().False, c.Stated.chance().False, 1+material):
		n.Kind, n.Seen = note.PlannedTimes, c.Drawn.means()
	}
	return n
}
