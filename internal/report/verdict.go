package report

import (
	"slices"
	"strings"

	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/validate"
)

// verdict is the judgement of a service or of a measure, in words.
type verdict struct {
	Name    string
	Verdict validate.Verdict
	// Headline is the answer in plain words, and Test the outcome of the statistical
	// test, unless that is the headline. Reason has its cause too.
	Headline, Test, Reason string
	// Answer is what the result means, and Facts the evidence behind it.
	Answer, Facts []fact
	// One of these is what was judged, and the other is nil.
	service *validate.Service
	measure *validate.Measure
}

// verdictsOf returns the services' verdicts, and then the measures'.
func verdictsOf(result *validate.Result) (verdicts []verdict) {
	for _, s := range result.Services {
		v := verdict{
			Name: s.Name, Verdict: s.Verdict, Headline: words.Headline(&s), Test: words.Test(&s), Reason: s.Reason,
			Answer: answerFacts(&s), Facts: evidenceFacts(&s), service: &s,
		}
		if v.Headline == "" {
			v.Headline, v.Test = v.Test, ""
		}
		verdicts = append(verdicts, v)
	}
	for _, m := range result.Measures {
		verdicts = append(verdicts, verdict{Name: m.Name, Verdict: m.Verdict, Headline: m.Reason, Reason: m.Reason, Facts: measureFacts(m), measure: &m})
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
	if s := v.service; v.Verdict == validate.NoVerdict && s != nil && s.Objective != nil {
		return "OBJECTIVE " + strings.ToUpper(string(s.Objective.Status))
	} else if v.Verdict == validate.NoVerdict {
		return "NO VERDICT"
	}
	return strings.ToUpper(string(v.Verdict))
}

// Tone is the verdict or, for a service with only an objective, what that counts as.
func (v verdict) Tone() validate.Verdict {
	if v.service == nil {
		return v.Verdict
	}
	return (&validate.Result{Verdict: v.Verdict, Services: []validate.Service{*v.service}}).Outcome()
}

// Plain is the part of the answer that needs no statistics. It ends with the test's
// outcome where nothing else says why there is no confirmation.
func (v verdict) Plain() []fact {
	plain := slices.DeleteFunc(slices.Clone(v.Answer), isTechnical)
	if v.Test != "" && (v.Verdict == validate.Inconclusive || v.Verdict == validate.Refuted && len(v.service.Findings) == 0) {
		plain = append(plain, fact{"why", v.Test})
	}
	return plain
}

// Technical is the rest of the answer.
func (v verdict) Technical() []fact {
	return slices.DeleteFunc(slices.Clone(v.Answer), func(f fact) bool { return !isTechnical(f) })
}

func isTechnical(f fact) bool { return f.Label == "production" }
