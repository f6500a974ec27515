// Package words writes the sentences of a judgement: its reasons, its warnings
// and the messages of its findings.
package words

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/validate"
)

// Fill writes each Reason and Message that a result lacks, and adds a warning
// for each of its caveats. Call it once.
func Fill(result *validate.Result) {
	result.Warnings = append(Warnings(result.Caveats), result.Warnings...)
	for i := range result.Services {
		fillService(&result.Services[i])
	}
	for i, m := range result.Measures {
		result.Measures[i].Reason = cmp.Or(m.Reason, measureReason(m))
	}
}

func fillService(s *validate.Service) {
	for i, f := range s.Findings {
		s.Findings[i].Message = cmp.Or(f.Message, finding(f, s.Reach != nil || s.RunVerdict == "" && s.PredictedReal != nil))
	}
	for i, f := range s.Fixes {
		s.Fixes[i].Message = cmp.Or(f.Message, fix(f))
	}
	if r := s.Reach; r != nil {
		r.Message = cmp.Or(r.Message, reach(r))
	}
	if p := s.Production; p != nil {
		p.Message = cmp.Or(p.Message, production(p))
	}
	s.Reason = cmp.Or(s.Reason, serviceReason(s))
	s.Warnings = append(Warnings(s.Caveats), s.Warnings...)
}

// Value writes a value of a measure. A share is written as an availability is,
// so that one near 1 keeps the digits of what it falls short by.
func Value(m validate.Measure, value float64) string {
	if m.Per == "" && value >= 0.001 && value <= 1 {
		return figure.Availability(1 - value)
	}
	return figure.Number(value)
}

// Unit is what follows a measure's value: nothing for a share, or such as " per h".
func Unit(m validate.Measure) string {
	if m.Per == "" {
		return ""
	}
	return " per " + m.Per
}

func quoted(name string) string { return "`" + name + "`" }

// list joins words as "a, b and c", and shortens a long list.
func list(words []string, conjunction string) string {
	const maxListed = 5
	if len(words) > maxListed {
		words = append(words[:maxListed-1:maxListed-1], fmt.Sprintf("%d more", len(words)-maxListed+1))
	}
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:len(words)-1], ", ") + " " + conjunction + " " + words[len(words)-1]
}

// Names lists names as "`a`, `b` and `c`", and shortens a long list.
func Names(names []string, conjunction string) string {
	words := make([]string, len(names))
	for i, name := range names {
		words[i] = quoted(name)
	}
	return list(words, conjunction)
}
