package survey

import (
	"slices"
)

// record is what the trials of one set showed of one service.
type record struct {
	failed, down set
	trials       []*trial
	// survivals and outages count the trials that ended each way. An outage that
	// was held for less than some fail-over has taken is neither.
	survivals, outages int
	// held is the longest that an outage was held, and onset the latest that one began.
	held, onset float64
	// outlasted says that an outage lasted until the system had settled, or until
	// a real repair would have ended it.
	outlasted bool
	// expected says that the claimed structure is down in this state.
	expected bool
}

// survived and cut say how every trial ended. A set can be neither.
func (r *record) survived() bool { return r.survivals > 0 && r.outages == 0 }
func (r *record) cut() bool      { return r.outages > 0 && r.survivals == 0 }

// repeated says that an outage is no accident: the model expects it, or it came twice.
func (r *record) repeated() bool { return r.expected || r.outages > 1 }

// settled says that a cut set is not a long fail-over.
func (r *record) settled() bool { return r.repeated() && (r.expected || r.outlasted) }

// records holds the record of each set that was tried, for one service.
type records struct {
	bySet map[set]*record
	// inOrder is by first trial.
	inOrder []*record
	// longestGap is the longest fail-over that ended, and latestOnset the longest
	// that the service took to go down.
	longestGap, latestOnset float64
	// background is the share of the samples, well after any event, that failed by themselves.
	background float64
	// flaky says that some sample failed by itself.
	flaky bool
}

func (s *system) newRecords(trials []*trial, service int, claimed *structure) *records {
	all := &records{bySet: make(map[set]*record, len(trials))}
	var failed, idle float64
	for _, t := range trials {
		if o := t.outcomes[service]; o.known && o.lasting == 0 {
			if all.flaky = all.flaky || o.held.stray+o.repaired.stray > 0; !o.down {
				failed, idle = failed+o.held.background+o.repaired.background, idle+o.held.idle+o.repaired.idle
				all.background = failed / max(idle, 1e-9)
			}
			if all.latestOnset = max(all.latestOnset, o.onset); !o.down && o.held.length > 0 {
				all.longestGap = max(all.longestGap, o.onset+o.held.length)
			}
		}
	}
	for _, t := range trials {
		o := t.outcomes[service]
		if !o.known {
			continue
		}
		r := all.bySet[t.failed]
		if r == nil {
			r = &record{failed: t.failed, down: s.closure(t.failed), expected: claimed.fails(t.failed)}
			all.bySet[t.failed], all.inOrder = r, append(all.inOrder, r)
		}
		r.trials = append(r.trials, t)
		switch outlasted := s.outlasted(t); {
		case !o.down:
			r.survivals++
		case outlasted || t.held() > all.longestGap:
			r.outages++
			r.held, r.onset, r.outlasted = max(r.held, t.held()), max(r.onset, o.onset), r.outlasted || outlasted
		}
	}
	return all
}

// outlasted reports whether a trial was held for so long that an outage at its
// end lasts, in production, until the repair.
func (s *system) outlasted(t *trial) bool {
	if len(t.repairs) > 0 && s.self.has(t.repairs[0].component) {
		return true
	}
	return s.Hold > 0 && t.held() >= s.Hold.Seconds() || t.held() >= s.repairTime(t.failed)
}

// cuts returns the sets that brought the service down and hold no other such set.
func (r *records) cuts() (cuts []*record) {
	for _, record := range r.inOrder {
		if record.cut() {
			cuts = append(cuts, record)
		}
	}
	slices.SortStableFunc(cuts, func(a, b *record) int { return a.failed.size() - b.failed.size() })
	minimal := cuts[:0]
	for _, cut := range cuts {
		if !slices.ContainsFunc(minimal, func(other *record) bool { return other.failed.within(cut.failed) }) {
			minimal = append(minimal, cut)
		}
	}
	return minimal
}

// implies reports whether surviving a tried set means surviving another. A trial
// that a component's own repair cut short says nothing of states that last longer.
func (s *system) implies(tried *record, failed set) bool {
	return failed.within(tried.down) && (!tried.failed.meets(s.self) || failed.meets(s.self))
}
