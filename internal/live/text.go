package live

import (
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/validate"
)

// painter gives text the colour of a state, or leaves it as it is.
type painter func(state history.State, text string) string

func plain(_ history.State, text string) string { return text }

func coloured(state history.State, text string) string {
	const green, red, yellow = "32", "31", "33"
	colour := yellow
	switch state {
	case history.Up:
		colour = green
	case history.Down:
		colour = red
	}
	return "\x1b[" + colour + "m" + text + "\x1b[0m"
}

// stateCell pads a state outside its colour, so that a line may be cut at any space.
func stateCell(state history.State, paint painter) string {
	return paint(state, state.String()) + strings.Repeat(" ", len("unknown")-len(state.String()))
}

// Text is the status as `nines status` prints it.
func (s *Status) Text() string {
	lines := []string{s.Headline()}
	if s.State == running {
		lines = append(lines, s.componentLines(100, plain)...)
	}
	return strings.Join(append(lines, s.resultLines(plain)...), "\n") + "\n"
}

// Headline says how far the run has come.
func (s *Status) Headline() string {
	text := fmt.Sprintf("%s: %v observed", s.State, clock(s.ObservedS))
	if left := clock(s.RemainingS); left > 0 {
		text += fmt.Sprintf(", %v left", left)
	}
	faults := 0
	for _, component := range s.Components {
		faults += component.Faults
	}
	text += ", " + figure.Count(faults, "fault")
	if s.Reason != "" {
		text += " (" + s.Reason + ")"
	}
	return text
}

// componentLines lays the components out in columns that fit a width.
func (s *Status) componentLines(width int, paint painter) []string {
	const stateWidth = len(" unknown ")
	nameWidth := 0
	for _, component := range s.Components {
		nameWidth = max(nameWidth, utf8.RuneCountInString(component.Name))
	}
	columns := max(1, (width-2)/(nameWidth+stateWidth))
	var lines []string
	for i, component := range s.Components {
		if i%columns == 0 {
			lines = append(lines, "  ")
		}
		lines[len(lines)-1] += fmt.Sprintf("%-*s %s ", nameWidth, component.Name, stateCell(component.State, paint))
	}
	for i := range lines {
		lines[i] = strings.TrimRight(lines[i], " ")
	}
	return lines
}

// resultLines has a line for each service, and then for each measure.
func (s *Status) resultLines(paint painter) []string {
	var names, texts []string
	for _, service := range s.Services {
		text := s.ServiceSummary(service)
		if s.State == running {
			text = stateCell(service.State, paint) + " " + text
		}
		names, texts = append(names, service.Name), append(texts, text)
	}
	for _, measure := range s.Measures {
		names, texts = append(names, measure.Name), append(texts, s.MeasureSummary(measure))
	}
	nameWidth := 0
	for _, name := range names {
		nameWidth = max(nameWidth, utf8.RuneCountInString(name))
	}
	for i, name := range names {
		texts[i] = fmt.Sprintf("  %-*s %s", nameWidth, name, texts[i])
	}
	return texts
}

// MeasureSummary gives a measure's interval, or its mean until it has one.
func (s *Status) MeasureSummary(m validate.Measure) string {
	text := "not measured yet"
	if i := m.Interval; i != nil {
		text = words.Value(m, i.Low) + " to " + words.Value(m, i.High) + words.Unit(m)
	} else if m.Observed != nil {
		text = "a mean of " + words.Value(m, *m.Observed) + words.Unit(m)
	}
	if m.Predicted != nil {
		return s.judged(m.Verdict, text, words.Value(m, *m.Predicted))
	}
	return text
}

// ServiceSummary gives the running estimate of the long-run availability.
func (s *Status) ServiceSummary(service Service) string {
	text := figure.Count(service.Outages, "outage")
	e := service.Estimate
	if e == nil {
		return text
	}
	text += ", " + figure.AvailabilityRange(e.Interval.UnavailabilityHigh, e.Interval.UnavailabilityLow)
	if e.Predicted != nil {
		return s.judged(e.Verdict, text, figure.Availability(e.Predicted.Unavailability))
	}
	return text
}

// judged puts the verdict first, where a narrow terminal keeps it. One that is
// watched may yet be taken back.
func (s *Status) judged(verdict validate.Verdict, found, predicted string) string {
	if s.State == running {
		verdict += " so far"
	}
	return fmt.Sprintf("%s: %s, model %s", verdict, found, predicted)
}

// clip ends a line that is too wide with "…", at a space so that no part of a
// number is left. Its colours take no room.
func clip(line string, width int) string {
	if utf8.RuneCountInString(colourCode.ReplaceAllString(line, "")) <= width {
		return line
	}
	for {
		line = strings.TrimRight(line[:max(0, strings.LastIndexByte(line, ' '))], " ")
		if visible := colourCode.ReplaceAllString(line, ""); line == "" || utf8.RuneCountInString(visible)+2 <= width {
			return line + " …"
		}
	}
}

var colourCode = regexp.MustCompile("\x1b\\[\\d+m")

func clock(seconds float64) time.Duration {
	return time.Duration(seconds * float64(time.Second)).Round(time.Second)
}
