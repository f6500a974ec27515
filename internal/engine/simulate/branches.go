package simulate

import "slices"

// A rare branch is an immediate rule that often competes and seldom wins, such
// as the failure that a coverage of 0.99999 misses. What it leads to can outweigh
// all the rest, while the runs look precise because none has taken it.

// rareOdds is the number of choices for each win from which on a branch is rare.
const rareOdds = 100

// branch counts the choices that an immediate rule was among, and those it won.
type branch struct{ offered, taken int64 }

// rarestBranch returns the rare branch that was taken least, if that is fewer
// than minSlowFirings times, or else a rule of -1.
func (s *study) rarestBranch() (rule int32, rarest branch) {
	rule = -1
	// One run moves a probability at a time by no more than its interval allows for.
	if !slices.ContainsFunc(s.targets, func(t *target) bool { return !t.countsRuns() }) {
		return rule, rarest
	}
	for _, i := range s.dependencies.game.Immediates {
		var b branch
		for _, w := range s.walkers {
			b.offered, b.taken = b.offered+w.branches[i].offered, b.taken+w.branches[i].taken
		}
		isRare := b.offered >= max(settledFirings, rareOdds*b.taken)
		if isRare && b.taken < minSlowFirings && (rule < 0 || b.taken < rarest.taken) {
			rule, rarest = i, b
		}
	}
	return rule, rarest
}

// awaitsBranch reports whether the runs should go on until a rare branch is taken more often.
func (s *study) awaitsBranch() bool {
	rule, _ := s.rarestBranch()
	return rule >= 0 && s.isPatient()
}

func (s *study) warnOfBranch() {
	if rule, b := s.rarestBranch(); rule >= 0 {
		s.options.Warnf("%s won only %d of the %d choices that it was in, so the intervals may miss what it leads to",
			s.dependencies.game.Rules[rule].Name, b.taken, b.offered)
	}
}
