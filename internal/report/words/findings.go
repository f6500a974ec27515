package words

import (
	"fmt"
	"slices"
	"strings"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/validate"
)

func finding(f validate.Finding) string {
	switch n := f.Detail; n.Kind {
	case note.WhileAllDown:
		return fmt.Sprintf("down whenever %s are down together, which `up:` expects it to survive", Names(f.Components, "and"))
	case note.WhileAnyDown:
		if n.Count > 0 {
			return fmt.Sprintf("down whenever %s is down, which `up:` expects it to survive", anyOf(f))
		}
		return fmt.Sprintf("down whenever %s is down, which `up:` does not list", anyOf(f))
	case note.SometimesDown:
		return fmt.Sprintf("down for %s of the time that %s is down, which `up:` does not expect", figure.Percent(n.Value), anyOf(f))
	case note.AfterFailure:
		return gap(f, "failure", "a fail-over that `up:` omits")
	case note.AfterRepair:
		return gap(f, "repair", "a fail-back that `up:` omits")
	case note.AfterRestoring:
		return gap(f, "repair", "a recovery that is slower than `up:` expects")
	case note.Survived:
		return fmt.Sprintf("up for %s of the %s in which `up:` expects an outage only because %s down: redundancy that the model omits",
			figure.Seconds(n.Value), figure.Seconds(n.Limit), cutSet(n.Parts))
	case note.NoCause:
		return fmt.Sprintf("%s, %s in all, began at no fault or repair", figure.Count(f.Occurrences, "outage"), figure.Seconds(f.DowntimeS))
	case note.OutlastsRepairs:
		return fmt.Sprintf("%s, %s in all, went on through many repairs that `up:` expects to bring the service back",
			figure.Count(f.Occurrences, "outage"), figure.Seconds(n.Value))
	case note.Trend:
		what := "downtime"
		if n.Count > 0 {
			what = "unexplained downtime"
		}
		return fmt.Sprintf("%s went from %s in the first third of the time to %s in the last: no single long-run figure fits both",
			what, figure.Seconds(n.Value), figure.Seconds(n.Limit))
	case note.OtherTimes:
		return otherTimes(n.Parts)
	default:
		return string(f.Kind)
	}
}

// anyOf names a finding's components, or "any `node`" for all the copies of one.
func anyOf(f validate.Finding) string {
	if f.Group != "" {
		return "any " + quoted(f.Group)
	}
	return Names(f.Components, "or")
}

func gap(f validate.Finding, event, lesson string) string {
	how := "each " + event
	if 10*f.Occurrences < 9*f.Opportunities {
		how = fmt.Sprintf("%d of %s", f.Occurrences, figure.Count(f.Opportunities, event))
	}
	return fmt.Sprintf("down for %s after %s of %s: %s", figure.Seconds(f.GapS), how, anyOf(f), lesson)
}

// cutSet gives the subject and verb of "a and 2 of b were down".
func cutSet(parts []note.Note) string {
	var names []string
	size := 0
	for _, part := range parts {
		name := quoted(part.Names[0])
		if size += part.Count; part.Total > 1 {
			name = fmt.Sprintf("%d of %s", part.Count, name)
		}
		names = append(names, name)
	}
	switch size {
	case 0:
		return "nothing was"
	case 1:
		return names[0] + " was"
	}
	return list(names, "and") + " were"
}

func otherTimes(parts []note.Note) string {
	const maxDescribed = 3
	var clauses []string
	for _, part := range parts[:min(len(parts), maxDescribed)] {
		clauses = append(clauses, timesOf(part))
	}
	if len(parts) > maxDescribed {
		clauses = append(clauses, fmt.Sprintf("and %d more", len(parts)-maxDescribed))
	}
	return "the faults stray from their distributions: " + strings.Join(clauses, "; ")
}

func timesOf(n note.Note) string {
	means := func(m note.Means) string { return figure.Seconds(m.Up) + " up and " + figure.Seconds(m.Down) + " down" }
	name, stated := quoted(n.Names[0]), "the model holds it up"
	if n.Stated != (note.Means{}) {
		stated = "the model says " + means(n.Stated)
	}
	switch {
	case n.Kind == note.NeverFailed:
		return fmt.Sprintf("%s never failed, where %s", name, stated)
	case n.Kind == note.LoggedTimes:
		return fmt.Sprintf("%s averaged %s, where %s", name, means(n.Seen), stated)
	case n.Kind == note.PlannedTimes:
		return fmt.Sprintf("%s was scheduled for %s, where %s", name, means(n.Seen), stated)
	case n.Value < 0:
		return fmt.Sprintf("%s was down for %s less than planned, on average", name, figure.Seconds(-n.Value))
	}
	return fmt.Sprintf("%s was down for %s more than planned, on average", name, figure.Seconds(n.Value))
}

func reach(r *validate.Reach) string {
	text := fmt.Sprintf("the fault combinations that occurred account for %s of the predicted downtime; ", figure.Percent(r.Share))
	if len(r.NeverFailed) > 0 {
		text += Names(r.NeverFailed, "and") + " never failed; "
	}
	if r.Faults <= 3 {
		return text + "there were too few faults to exclude any defect"
	}
	return text + fmt.Sprintf("a defect that strikes fewer than 3 in %d faults could have been missed", r.Faults)
}

func production(p *validate.Production) string {
	has := func(kind note.Kind) bool { return slices.Contains(p.Basis, kind) }
	var added []string
	if has(note.WithStructure) {
		added = append(added, "the structure")
	}
	if has(note.WithGaps) {
		added = append(added, "the gaps")
	}
	text := "`up:` at the real times"
	if len(added) > 0 {
		text += ", with " + list(added, "and") + " that the run showed"
	} else {
		text += "; no gap was measured"
	}
	if has(note.WithoutRedundancy) {
		text += "; some redundancy that the run showed is left out"
	}
	if has(note.WithoutUnrelated) {
		text += "; downtime that follows no rule is left out"
	}
	return text
}
