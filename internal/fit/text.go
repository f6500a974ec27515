package fit

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/nines/nines/internal/figure"
)

// WriteText writes each subject's means and ranked distributions, and last the
// stanza. Warnings are not part of it.
func (r *Result) WriteText(w io.Writer) error {
	var text strings.Builder
	for i, f := range r.Fits {
		if i > 0 {
			text.WriteString("\n")
		}
		fmt.Fprintf(&text, "%s: %s", f.Name, figure.Count(f.Outages, "outage"))
		if f.Machines > 1 {
			fmt.Fprintf(&text, " on %d machines", f.Machines)
		}
		fmt.Fprintf(&text, "\n  MTTF  %s\n  MTTR  %s\n", f.MTTF.text(r.Confidence), f.MTTR.text(r.Confidence))
		f.Up.write(&text, "Up")
		f.Down.write(&text, "Down")
	}
	if r.Written != nil {
		fmt.Fprintf(&text, "\nThe scenario now has the times of %s, with their uncertainty; nines solve shows what that does.\n", figure.Some(r.Written, 10))
	} else if r.Stanza != "" {
		text.WriteString("\n# To paste into a scenario:\n" + r.Stanza)
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func (m Mean) text(confidence float64) string {
	how := figure.Level(confidence) + ", " + m.Method
	if m.Method == "exponential" {
		how = figure.Level(confidence) + ", if times are exponential"
	}
	switch {
	case m.ValueS == nil && m.LowS == 0:
		return "unknown"
	case m.ValueS == nil:
		return fmt.Sprintf("over %s (%s)", figure.Seconds(m.LowS), how)
	case *m.ValueS == 0:
		return "0 s"
	case m.HighS == nil:
		return fmt.Sprintf("%s, from %s up (%s)", figure.Seconds(*m.ValueS), figure.Seconds(m.LowS), how)
	}
	return fmt.Sprintf("%s, from %s to %s (%s)", figure.Seconds(*m.ValueS), figure.Seconds(m.LowS), figure.Seconds(*m.HighS), how)
}

func (t Times) write(text *strings.Builder, state string) {
	if t.Complete+t.Censored == 0 {
		return
	}
	fmt.Fprintf(text, "  %s times: %d complete", state, t.Complete)
	if t.CV != nil {
		fmt.Fprintf(text, " (median %s, CV %.2f)", figure.Seconds(*t.MedianS), *t.CV)
	}
	fmt.Fprintf(text, ", %d censored\n", t.Censored)
	table := tabwriter.NewWriter(text, 0, 0, 2, ' ', 0)
	for i, c := range t.Distributions {
		if c.Score == nil {
			fmt.Fprintf(table, "    %s\n", c.YAML)
			continue
		}
		if i == 0 {
			fmt.Fprint(table, "    distribution\tmean\tBIC over best\ttest of fit\n")
		}
		fmt.Fprintf(table, "    %s\t%s\t%.1f\t%s\n", c.YAML, figure.Seconds(c.MeanS), c.BIC-t.Distributions[0].BIC, c.Test.text())
	}
	_ = table.Flush() // into memory
	if t.PhaseType != nil {
		fmt.Fprintf(text, "    phase-type match: %s\n", t.PhaseType.text())
	}
}

func (t *Test) text() string {
	switch {
	case t == nil:
		return "not possible"
	case t.P <= minP:
		return fmt.Sprintf("rejected, p <= %.3f", t.P)
	case t.Rejected:
		return fmt.Sprintf("rejected, p = %.3f", t.P)
	}
	return fmt.Sprintf("not rejected, p = %.2f", t.P)
}

func (p *PhaseType) text() string {
	stages := make([]string, len(p.Stages))
	for i, stage := range p.Stages {
		stages[i] = figure.Count(stage.Phases, "phase") + " of mean " + timeText(stage.MeanS)
	}
	text := p.Name + ", " + strings.Join(stages, ", then ")
	if p.Enter < 1 {
		text += " with probability " + digits(p.Enter) + ", and otherwise no time"
	}
	return text
}
