package validate

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/figure"
)

// The factors by which a run's late faults and repairs must change the expected
// downtime to be worth a finding, and to rule out pairing.
const (
	noticeableLateness = 1.2
	plainLateness      = 1.5
)

// A stray is a group of components whose mean times are not the stated ones.
type stray struct {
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
	// doubted says that a log gives some reason to think so, short of a finding.
	doubted bool
	// trust warns of what a log cannot show, and pairing takes for granted.
	trust string
}

// checkTimes compares a run's faults with their plan, which is exact, and a
// log's with the distributions, which takes a test.
func (p *pairing) checkTimes(ctx context.Context) (check timesCheck, err error) {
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
	var strays []stray
	for _, group := range groups {
		achieved, stated := p.achievedTimes(group), p.model.Components[group[0]].Stated
		if differ(chanceOf(achieved.mttf, achieved.mttr).False, stated.chance().False, 1+material) {
			strays, check.late = append(strays, achieved), max(check.late, achieved.late)
		}
	}
	achieved, structure := p.unavailabilityWith(strays), p.claim.Structure
	check.contradicted = differ(achieved, structure.unavailability(p.model.chances(Component.actual)), plainLateness)
	if check.contradicted || differ(achieved, structure.unavailability(p.model.chances(statedTimes)), noticeableLateness) {
		check.finding = p.strayFinding(strays, achieved)
	}
	return check, nil
}

// achievedTimes returns the means that a group's schedule was drawn from, moved
// by how much longer its faults lasted than planned. That is taken as a fixed
// delay or, once it is large, as a factor, whichever says more.
func (e *evidence) achievedTimes(group []int) stray {
	component := e.model.Components[group[0]]
	s := stray{components: group, mttf: component.Drawn.TTF.Mean(), mttr: component.Drawn.TTR.Mean()}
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

// unavailabilityWith is the structure's at the stated times, but for strays.
func (p *pairing) unavailabilityWith(strays []stray) float64 {
	chances := p.model.chances(Component.actual)
	for _, s := range strays {
		for _, c := range s.components {
			chances[c] = chanceOf(s.mttf, s.mttr)
		}
	}
	return p.claim.Structure.unavailability(chances)
}

// strayFinding describes strays that give the structure an unavailability of achieved.
func (p *pairing) strayFinding(strays []stray, achieved float64) *Finding {
	stated, watched := p.claim.Structure.unavailability(p.model.chances(statedTimes)), p.watched.seconds()
	finding := &Finding{Kind: StrayTimes, Components: []string{}, DowntimeS: (stated - achieved) * watched, Share: share(stated-achieved, stated)}
	if achieved > stated {
		finding.Share = share(p.expected.seconds()*(1-stated/achieved), p.observed.seconds())
		finding.DowntimeS = finding.Share * p.observed.seconds()
	}
	const mostDescribed = 3
	var parts []string
	for _, s := range strays {
		finding.Components = append(finding.Components, p.names(s.components)...)
		parts = append(parts, s.describe(p.model.Components[s.components[0]]))
	}
	finding.Message = "the faults stray from their distributions: " + strings.Join(parts[:min(len(parts), mostDescribed)], "; ")
	if len(parts) > mostDescribed {
		finding.Message += fmt.Sprintf("; and %d more", len(parts)-mostDescribed)
	}
	return finding
}

func (s stray) describe(c Component) string {
	means := func(mttf, mttr float64) string {
		return figure.Seconds(mttf) + " up and " + figure.Seconds(mttr) + " down"
	}
	name, stated := quoted(c.group()), "the model holds it up"
	if c.Stated.given() {
		stated = "the model says " + means(c.Stated.TTF.Mean(), c.Stated.TTR.Mean())
	}
	switch {
	case !c.Drawn.given() && s.mttr == 0:
		return fmt.Sprintf("%s never failed, where %s", name, stated)
	case !c.Drawn.given():
		return fmt.Sprintf("%s averaged %s, where %s", name, means(s.mttf, s.mttr), stated)
	case !c.Stated.given() || differ(c.Drawn.chance().False, c.Stated.chance().False, 1+material):
		return fmt.Sprintf("%s was scheduled for %s, where %s", name, means(c.Drawn.TTF.Mean(), c.Drawn.TTR.Mean()), stated)
	case s.late < 0:
		return fmt.Sprintf("%s was down for %s less than planned, on average", name, figure.Seconds(-s.late))
	}
	return fmt.Sprintf("%s was down for %s more than planned, on average", name, figure.Seconds(s.late))
}
