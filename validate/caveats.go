package validate

import "github.com/nines/nines/internal/note"

func (t *judgement) addCaveat(caveats ...note.Note) { t.Caveats = append(t.Caveats, caveats...) }

// warn says what weakens the interval.
func (t *judgement) warn(cycles []cycle) {
	const maxUnknown, maxSkipped = 0.01, 0.1
	o := t.Observed
	if !o.Known() {
		return
	}
	if whole := o.UnknownS + o.seconds(); o.UnknownS > maxUnknown*whole {
		t.addCaveat(note.Note{Kind: note.UnknownTime, Value: o.UnknownS, Limit: whole})
	}
	t.warnOfFewOutages()
	if o.Outages > 0 && o.UptimeS > 0 {
		t.addCaveat(note.OfResolution(max(t.claim.MeanOutage(), o.DowntimeS/float64(o.Outages)), t.claim.Resolution)...)
	}
	if variation, heavy := heavyTailed(cycles); heavy && t.Interval.Method != Paired {
		t.addCaveat(note.Note{Kind: note.HeavyTail, Value: variation})
	}
	t.warnOfPairing()
	t.warnOfTimeout()
	count := t.altered()
	if count.limited > 0 && t.Interval.Method == Paired {
		t.addCaveat(note.Note{Kind: note.HeldBack, Count: count.limited, Total: count.planned})
	}
	if float64(count.skipped) > maxSkipped*float64(count.planned) {
		t.addCaveat(note.Note{Kind: note.Skipped, Count: count.skipped, Total: count.planned})
	}
	if count.failed > 0 {
		t.addCaveat(note.Note{Kind: note.FailedFaults, Count: count.failed, Total: count.planned})
	}
}

func (t *judgement) warnOfFewOutages() {
	switch o := t.Observed; {
	case o.Outages == 0 && t.Interval.Method == Paired && len(t.diagnosis.expected) > 0:
	case o.Outages == 0:
		t.addCaveat(note.Note{Kind: note.NoOutage, Value: t.claim.MeanOutage()})
	case o.UptimeS == 0:
		t.addCaveat(note.Note{Kind: note.NeverUp})
	case o.Outages < minOutages && t.Interval.Method != Paired:
		t.addCaveat(note.Note{Kind: note.RoughInterval, Count: o.Outages})
	}
}

func (t *judgement) warnOfPairing() {
	switch {
	case t.options.Method == Paired && t.times.trust != nil:
		t.addCaveat(*t.times.trust)
	case t.options.Method == Paired && t.diagnosis == nil:
		t.addCaveat(note.Note{Kind: note.NothingToPair})
	case t.options.Method == Auto && t.times.contradicted && t.times.late > 0:
		t.addCaveat(note.Note{Kind: note.LateRepairs, Value: t.times.late})
	case t.options.Method == Auto && t.times.contradicted:
		t.addCaveat(note.Note{Kind: note.TimesContradict})
	case t.diagnosis != nil || t.claim.Structure == nil || len(t.history.Components) == 0:
	case len(t.unrecorded(t.claim.Structure)) > 0:
		t.addCaveat(note.Note{Kind: note.NoTimeline, Names: t.names(t.unrecorded(t.claim.Structure))})
	default:
		t.addCaveat(note.Note{Kind: note.ComponentUnknown})
	}
}

// warnOfTimeout tells redundancy from a probe that waits out the end of each hang.
func (t *judgement) warnOfTimeout() {
	if t.diagnosis == nil || t.claim.Timeout == 0 || !t.diagnosis.found(OmittedRedundancy) {
		return
	}
	for _, survived := range t.diagnosis.survived {
		if survived.Length() > t.claim.Timeout+2*t.diagnosis.slack {
			return
		}
	}
	t.addCaveat(note.Note{Kind: note.LongTimeout, Value: t.claim.Timeout.Seconds()})
}
