package report

import (
	"slices"
	"strings"

	"github.com/nines/nines/validate"
)

// verdict is the judgement of a service or of a measure, in words.
type verdict struct {
	Name    string
	Verdict validate.Verdict
	Reason  string
	Facts   []fact
	// One of these is what was judged, and the other is nil.
	service *validate.Service
	measure *validate.Measure
}

// verdictsOf returns the services' verdicts, and then the measures'.
func verdictsOf(result *validate.Result) (verdicts []verdict) {
	for _, s := range result.Services {
		verdicts = append(verdicts, verdict{Name: s.Name, Verdict: s.Verdict, Reason: s.Reason, Facts: serviceFacts(s), service: &s})
	}
	for _, m := range result.Measures {
		verdicts = append(verdicts, verdict{Name: m.Name, Verdict: m.Verdict, Reason: m.Reason, Facts: measureFacts(m), measure: &m})
	}
	return verdicts
}

// worstFirst orders verdicts so that a refuted one leads.
func worstFirst(verdicts []verdict) []verdict {
	slices.SortStableFunc(verdicts, func(a, b verdict) int { return a.Verdict.Compare(b.Verdict) })
	return verdicts
}

// Word is the verdict as a headline.
func (v verdict) Word() string {
	if v.Verdict == validate.NoVerdict {
		return "NO VERDICT"
	}
	return strings.ToUpper(string(v.Verdict))
}
