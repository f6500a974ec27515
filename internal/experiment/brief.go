package experiment

import (
	"fmt"
	"strings"
	"time"

	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/workload"
	"github.com/nines/nines/monitor"
)

// Brief is what a run is about to do. Its JSON is that of `run --dry-run`. It
// holds no secret.
type Brief struct {
	DurationS float64         `json:"duration_s"`
	Seed      uint64          `json:"seed"`
	Faults    []injector.Plan `json:"faults"`
	Services  []Probed        `json:"services"`
	Guards    []Probed        `json:"guards"`
	Workload  *workload.Plan  `json:"workload,omitempty"`
	// Survey is there for a survey, whose DurationS is its budget, or 0.
	Survey   *SurveyBrief `json:"survey,omitempty"`
	Warnings []string     `json:"warnings"`
}

// SurveyBrief is the most that a survey's trials may do.
type SurveyBrief struct {
	// MaxDown is 0 for no limit.
	MaxDown int `json:"max_down"`
	// MaxHoldS is the longest that an outage may be held.
	MaxHoldS float64 `json:"max_hold_s"`
}

// Probed is a service or a guard, with a description of each of its probes.
type Probed struct {
	Name   string   `json:"name"`
	Probes []string `json:"probes"`
}

// Brief describes the run. It is complete only after Preflight.
func (e *Experiment) Brief() Brief {
	var load *workload.Plan
	if e.workload != nil {
		load = new(e.workload.Plan())
	}
	brief := Brief{
		Workload:  load,
		DurationS: e.remaining.Seconds(), Seed: e.meta.Seed,
		Faults:   append([]injector.Plan{}, e.injector.Plans()...),
		Services: probed(e.scenario.Monitored()),
		Guards:   probed(e.scenario.Experiment.Stop.Guards),
		Warnings: append(append([]string{}, e.warnings...), e.judge.Warnings()...),
	}
	if e.survey != nil {
		brief.Survey = &SurveyBrief{e.survey.MaxDown, min(e.survey.LongestHold(), e.remaining).Seconds()}
		if e.meta.Duration == 0 {
			brief.DurationS = 0
		}
	}
	return brief
}

func probed(services []monitor.Service) []Probed {
	list := make([]Probed, len(services))
	for i, service := range services {
		list[i].Name = service.Name
		for _, probe := range service.Probes {
			list[i].Probes = append(list[i].Probes, monitor.Describe(probe))
		}
	}
	return list
}

// Text is the brief for the operator who must agree to it, without its warnings.
// With commands, it gives each fault's exact commands.
func (b Brief) Text(commands bool) string {
	var text strings.Builder
	length := time.Duration(b.DurationS * float64(time.Second)).Round(time.Millisecond)
	intent := "break nothing."
	if len(b.Faults) > 0 {
		intent = "break and repair " + figure.Count(len(b.Faults), "component") + ":"
	}
	if b.Survey != nil {
		text.WriteString("Everything is up. " + b.Survey.text(length) + " It will " + intent + "\n")
	} else {
		fmt.Fprintf(&text, "Everything is up. For %v, with seed %d, nines will %s\n", length, b.Seed, intent)
	}
	var guarantees []string
	guaranteed := map[string][]string{}
	for _, fault := range b.Faults {
		fmt.Fprintf(&text, "  %s (%s): %s\n", fault.Component, place(fault.Kind, fault.Host), fault.Summary)
		if commands {
			writeCommands(&text, [][2]string{{"fail", fault.Fail}, {"repair", fault.Repair}, {"check", fault.Check}})
		}
		if guaranteed[fault.Guarantee] == nil {
			guarantees = append(guarantees, fault.Guarantee)
		}
		guaranteed[fault.Guarantee] = append(guaranteed[fault.Guarantee], fault.Component)
	}
	if commands && len(b.Faults) > 0 {
		text.WriteString("No repair has been tried. Try each by hand first: a wrong one leaves its component down.\n")
	}
	for _, guarantee := range guarantees {
		fmt.Fprintf(&text, "If nines is killed or cut off (%s): %s\n", strings.Join(guaranteed[guarantee], ", "), guarantee)
	}
	if load := b.Workload; load != nil {
		fmt.Fprintf(&text, "%s will request and release resources (%s). If nines is killed, only nines recover releases them.\n",
			figure.Count(load.Clients, "client"), place(load.Kind, load.Host))
		if load.Caution != "" {
			fmt.Fprintf(&text, "  %s\n", load.Caution)
		}
		if commands {
			writeCommands(&text, [][2]string{{"request", load.Request}, {"release", load.Release}})
		}
	}
	writeProbed(&text, "It will measure:", b.Services)
	writeProbed(&text, "It will stop if one of these fails:", b.Guards)
	return text.String()
}

func (s *SurveyBrief) text(budget time.Duration) string {
	text := "The survey goes on until its result is settled"
	if budget > 0 {
		text += fmt.Sprintf(", for at most %v", budget)
	}
	limit := "no limit (max_down) on the components down at once"
	if s.MaxDown > 0 {
		limit = "at most " + figure.Count(s.MaxDown, "component") + " down at once"
	}
	return fmt.Sprintf("%s, with %s. It causes outages on purpose, and may hold one for %s (experiment.survey.hold).", text, limit, figure.Seconds(s.MaxHoldS))
}

func place(kind, host string) string {
	if host == "" {
		return kind
	}
	return kind + " on " + host
}

func writeCommands(text *strings.Builder, steps [][2]string) {
	for _, step := range steps {
		if command := strings.TrimRight(step[1], "\n"); command != "" {
			fmt.Fprintf(text, "    %-7s %s\n", step[0]+":", strings.ReplaceAll(command, "\n", "\n            "))
		}
	}
}

func writeProbed(text *strings.Builder, heading string, list []Probed) {
	if len(list) > 0 {
		fmt.Fprintln(text, heading)
	}
	for _, service := range list {
		fmt.Fprintf(text, "  %s: %s\n", service.Name, strings.Join(service.Probes, ", "))
	}
}
