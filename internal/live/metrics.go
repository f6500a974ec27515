package live

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/nines/nines/history"
	"github.com/nines/nines/validate"
)

var labelEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// writeMetrics writes Prometheus's text format. What is not known has no sample.
func writeMetrics(w io.Writer, s *Status) {
	run := families[*Status]{w, "run", []*Status{s}, func(s *Status) string { return s.RunID }}
	run.write("observed_seconds", "Time observed so far.", func(s *Status) *float64 { return &s.ObservedS })
	run.write("remaining_seconds", "Time left of the planned duration.", func(s *Status) *float64 { return &s.RemainingS })

	components := families[ComponentStatus]{w, "component", s.Components, func(c ComponentStatus) string { return c.Name }}
	components.write("up", "The component's own state: 1 up, 0 down.", func(c ComponentStatus) *float64 { return stateValue(c.State) })
	components.write("faults_total", "Faults injected.", func(c ComponentStatus) *float64 { return new(float64(c.Faults)) })

	services := families[Service]{w, "service", s.Services, func(s Service) string { return s.Name }}
	services.write("up", "The service's state: 1 up, 0 down.", func(s Service) *float64 { return stateValue(s.State) })
	services.write("outages_total", "Outages seen.", func(s Service) *float64 { return new(float64(s.Outages)) })
	judged := services.where(func(s Service) bool { return s.Estimate != nil })
	judged.write("availability", "Measured availability.", func(s Service) *float64 { return &s.Estimate.Observed.Availability })
	judged.write("availability_low", "Lower bound of the long-run availability.", func(s Service) *float64 { return &s.Estimate.Interval.Low })
	judged.write("availability_high", "Upper bound of the long-run availability.", func(s Service) *float64 { return &s.Estimate.Interval.High })
	judged.where(func(s Service) bool { return s.Estimate.Predicted != nil }).write("availability_predicted",
		"The model's availability at the accelerated values.", func(s Service) *float64 { return &s.Estimate.Predicted.Availability })

	type measure = validate.Measure
	measures := families[measure]{w, "measure", s.Measures, func(m measure) string { return m.Name }}
	measures.write("observed", "The mean so far: a share, or a throughput in the scenario's time unit.", func(m measure) *float64 { return m.Observed })
	measures.write("predicted", "The model's figure at the accelerated values.", func(m measure) *float64 { return m.Predicted })
	bounded := measures.where(func(m measure) bool { return m.Interval != nil })
	bounded.write("low", "Lower bound of the long-run figure.", func(m measure) *float64 { return &m.Interval.Low })
	bounded.write("high", "Upper bound of the long-run figure.", func(m measure) *float64 { return &m.Interval.High })
}

// families writes the metrics nines_LABEL_..., each with a sample for each item.
type families[Item any] struct {
	w      io.Writer
	label  string
	items  []Item
	nameOf func(Item) string
}

func (f families[Item]) where(keep func(Item) bool) families[Item] {
	f.items = slices.DeleteFunc(slices.Clone(f.items), func(item Item) bool { return !keep(item) })
	return f
}

func (f families[Item]) write(suffix, help string, valueOf func(Item) *float64) {
	name, kind := "nines_"+f.label+"_"+suffix, "gauge"
	if strings.HasSuffix(suffix, "_total") {
		kind = "counter"
	}
	fmt.Fprintf(f.w, "# HELP %[1]s %[2]s\n# TYPE %[1]s %[3]s\n", name, help, kind)
	for _, item := range f.items {
		if value := valueOf(item); value != nil {
			fmt.Fprintf(f.w, "%s{%s=\"%s\"} %v\n", name, f.label, labelEscapes.Replace(f.nameOf(item)), *value)
		}
	}
}

func stateValue(state history.State) *float64 {
	return map[history.State]*float64{history.Up: new(1.0), history.Down: new(0.0)}[state]
}
