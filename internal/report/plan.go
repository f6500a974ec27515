package report

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/judge"
	"github.com/nines/nines/validate"
)

// PlanText writes what to expect of each service, and then the faults. Warnings
// are not part of it.
func PlanText(w io.Writer, plan *judge.Plan) error {
	var text strings.Builder
	writeSurveyPlan(&text, plan.Survey)
	for _, service := range plan.Services {
		writeServicePlan(&text, service, plan.DurationS)
	}
	if p := plan.Proposal; p != nil {
		fmt.Fprintf(&text, "For a random run, use `acceleration: {failure: %.0f, repair: %.0f}`", p.Failure, p.Repair)
		if p.NeededS > 0 {
			fmt.Fprintf(&text, ": a verdict then needs about %s", figure.Seconds(p.NeededS))
		}
		text.WriteString(".\n\n")
	}
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "component\tup for\tdown for\tfaults in %s\n", figure.Seconds(plan.DurationS))
	for _, c := range plan.Components {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", c.Name, figure.Seconds(c.MTTFS), figure.Seconds(c.MTTRS), figure.Number(c.ExpectedFaults))
	}
	writeSchedule(table, plan)
	if err := table.Flush(); err != nil {
		return err
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func writeSurveyPlan(w io.Writer, s *judge.SurveyPlan) {
	if s == nil {
		return
	}
	about := "about"
	if s.AtLeast {
		about = "at least"
	}
	fmt.Fprintf(w, "A survey takes %s %s and %s, plus the time of its %s and their repairs, if the model is true.\n",
		about, figure.Count(s.Trials, "trial"), figure.Rough(s.DurationS), figure.Count(s.Faults, "fault"))
	if !s.Settled && !s.AtLeast {
		fmt.Fprintln(w, "It would not settle everything: raise max_down, or probe more often.")
	}
	fmt.Fprint(w, "A random run takes this:\n\n")
}

func writeServicePlan(w io.Writer, s judge.ServicePlan, duration float64) {
	switch {
	case s.Predicted == nil:
		fmt.Fprintf(w, "%s: nothing is predicted.\n\n", s.Name)
		return
	case s.NeededS == 0:
		fmt.Fprintf(w, "%s: the length needed for a verdict is not known.\n", s.Name)
	default:
		about := "about"
		if s.AtLeast {
			about = "at least"
		}
		fmt.Fprintf(w, "%s: a verdict needs %s %s (%.0f outages).\n", s.Name, about, figure.Seconds(s.NeededS), s.NeededOutages)
	}
	fmt.Fprintf(w, "  %-11s %s\n", "predicted", predicted(s.Predicted, s.PredictedReal))
	if s.ExpectedOutages > 0 {
		fmt.Fprintf(w, "  %-11s %s in %s, of %s on average\n", "outages", figure.Number(s.ExpectedOutages), figure.Seconds(duration), figure.Seconds(s.MeanOutageS))
	}
	fmt.Fprintln(w)
}

func writeSchedule(w io.Writer, plan *judge.Plan) {
	if len(plan.Schedule) == 0 {
		return
	}
	if plan.SeedIsFixed {
		fmt.Fprintf(w, "\nThe schedule of seed %d:\n", plan.Seed)
	} else {
		fmt.Fprintf(w, "\nA run draws its own seed. With `seed: %d` under experiment, the schedule is:\n", plan.Seed)
	}
	fmt.Fprintln(w, "component\tfails at\trepaired at")
	for _, fault := range plan.Schedule {
		fmt.Fprintf(w, "%s\t%.3f s\t%.3f s\n", fault.Component, fault.FailS, fault.RepairS)
	}
	if !plan.ScheduleIsWhole {
		fmt.Fprintln(w, "and more: list them with --faults N")
	}
}

func predicted(judged, world *validate.Prediction) string {
	text := figure.Availability(judged.Unavailability)
	if world != nil && *world != *judged {
		text += fmt.Sprintf(" for this run; %s in production (%s down a year)",
			figure.Availability(world.Unavailability), figure.Yearly(world.Unavailability))
	}
	return text
}
