package words

import (
	"fmt"
	"strings"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/validate"
)

// finding words what was found. Only a service that is modelled has an `up:` to
// set it against.
func finding(f validate.Finding, modelled bool) string {
	against := func(clause string) string {
		if !modelled {
			return ""
		}
		return clause
	}
	n := f.Detail
	omits := func(what string) string {
		if n.Limit > 0 {
			return ", where `gaps:` gives " + figure.Seconds(n.Limit) + " on average"
		}
		return against(": " + what)
	}
	switch f.Condition {
	case note.WhileAllDown:
		return fmt.Sprintf("down whenever %s are down together", Names(f.Components, "and")) + against(", which `up:` expects it to survive") + unsettledCut(n)
	case note.WhileAnyDown:
		if n.Listed {
			return fmt.Sprintf("down whenever %s is down, which `up:` expects it to survive", anyOf(f.Group, f.Components)) + unsettledCut(n)
		}
		return fmt.Sprintf("down whenever %s is down", anyOf(f.Group, f.Components)) + against(", which `up:` does not list") + unsettledCut(n)
	case note.SometimesDown:
		return fmt.Sprintf("down for %s of the time that %s is down", figure.Percent(n.Value), anyOf(f.Group, f.Components)) + against(", which `up:` does not expect")
	case note.AfterFailure:
		return gap(f, "failure", "that it otherwise rides out") + omits("a fail-over that `up:` omits")
	case note.AfterRepair:
		return gap(f, "repair", "made while the service is up") + omits("a fail-back that `up:` omits")
	case note.AfterRestoring:
		condition := "that ends an outage"
		if n.Quorum {
			condition = "that restores quorum"
		}
		return gap(f, "repair", condition) + omits("a recovery that is slower than `up:` expects")
	case note.NeverEnded:
		began := ""
		if len(f.Components) > 0 {
			began = " that began at a failure of " + anyOf(f.Group, f.Components)
		}
		return fmt.Sprintf("an outage%s never ended: it had lasted %s when observation stopped, though the components were back", began, figure.Seconds(n.Value))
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
		if n.Unexplained {
			what = "unexplained downtime"
		}
		return fmt.Sprintf("%s went from %s in the first third of the time to %s in the last: no single long-run figure fits both",
			what, figure.Seconds(n.Value), figure.Seconds(n.Limit))
	case note.WritesLost:
		return fmt.Sprintf("%d of %d acknowledged writes were lost, which no availability shows", f.Occurrences, f.Opportunities)
	case note.OtherTimes:
		return otherTimes(n.Parts)
	default:
		return string(f.Kind)
	}
}

// anyOf names some components, or "any `node`" for all the copies of one.
func anyOf(group string, components []string) string {
	if group != "" {
		return "any " + quoted(group)
	}
	return Names(components, "or")
}

func unsettledCut(n note.Note) string {
	if n.Value == 0 {
		return ""
	}
	return fmt.Sprintf(" (seen for at most %s, so a longer fail-over would look the same)", figure.Seconds(n.Value))
}

func gap(f validate.Finding, event, condition string) string {
	length, how := figure.Seconds(f.GapS), "each "+event
	if f.Detail.Value > 0 {
		length = "at least " + length
	}
	if 10*f.Occurrences < 9*f.Opportunities {
		how = fmt.Sprintf("%d of %s", f.Occurrences, figure.Count(f.Opportunities, event))
		condition = strings.NewReplacer("restores", "restore", "ends", "end").Replace(condition)
	}
	return fmt.Sprintf("down for %s after %s of %s %s", length, how, anyOf(f.Group, f.Components), condition)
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
