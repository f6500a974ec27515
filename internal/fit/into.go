package fit

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamledit"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/stats"
	"github.com/nines/nines/scenarios"
)

// ComponentOf returns the function for Options.Group that gives each name of a log
// its component in a scenario, so that the copies of one are pooled. With only,
// all names are of that component.
func ComponentOf(s *scenarios.Scenario, only string) (func(name string) string, error) {
	stanzas := map[string]string{}
	var known []string
	for _, c := range s.Components {
		stanzas[c.Name], stanzas[c.Stanza], known = c.Stanza, c.Stanza, append(known, c.Stanza)
	}
	if only != "" && stanzas[only] == "" {
		return nil, source.Pos{File: "--component"}.Errorf("the scenario has no component %s%s", source.Quote(only), source.Suggest(only, known))
	}
	return func(name string) string {
		for _, spelling := range []string{only, name, plainName(name), strings.ReplaceAll(plainName(name), "_", "")} {
			if stanza := stanzas[spelling]; stanza != "" {
				return stanza
			}
		}
		return name
	}, nil
}

// Into returns a scenario's text with the times of each component that was fitted.
// Each mean becomes a parameter whose distribution is its
// uncertainty. The rest of the text stays as it is.
func (r *Result) Into(s *scenarios.Scenario) ([]byte, error) {
	e := &editor{text: s.Source, bare: len(s.Model.Parameters) == 0}
	var written, others []string
	for _, f := range r.Fits {
		if !slices.ContainsFunc(s.Model.Components, func(c model.Component) bool { return c.Name == f.Name }) {
			others = append(others, f.Name)
			continue
		}
		if f.Up.Chosen == nil || f.Down.Chosen == nil {
			r.Warnings = append(r.Warnings, f.Name+" keeps its times, since the log has no whole outage of it")
			continue
		}
		e.setTime(f, "ttf", f.MTTF, f.Up, r.Confidence)
		e.setTime(f, "ttr", f.MTTR, f.Down, r.Confidence)
		written = append(written, f.Name)
	}
	switch {
	case written == nil && len(others) == len(r.Fits):
		return nil, source.Pos{File: s.Path}.Errorf("no component is named as in the log (%s); say which is meant with --component", figure.Some(others, 5))
	case written == nil:
		return nil, source.Pos{File: s.Path}.Errorf("the log has no whole outage of any component, so there is nothing to write")
	case others != nil:
		r.Warnings = append(r.Warnings, "not written, since the scenario has no such component: "+figure.Some(others, 10))
	}
	if e.err == nil {
		_, e.err = s.Reader.Parse(s.Path, e.text, s.Files, nil)
	}
	if e.err != nil {
		return nil, fmt.Errorf("the file is left as it is, since the times could not be written into it: %w", e.err)
	}
	r.Written = written
	return e.text, nil
}

// editor keeps its first error.
type editor struct {
	text []byte
	// bare says that the file has no parameters yet.
	bare bool
	err  error
}

func (e *editor) set(value string, path ...string) {
	var document yaml.Node
	if e.err == nil {
		e.err = yaml.Unmarshal([]byte(value), &document)
	}
	if e.err == nil {
		e.text, e.err = yamledit.Set(e.text, path, document.Content[0], "")
	}
}

func (e *editor) setTime(f Fit, key string, mean Mean, times Times, confidence float64) {
	parameter, value := plainName(f.Name)+"_m"+key, uncertainMean(mean, confidence)
	if e.bare {
		e.set(parameter+": "+value, "parameters")
		e.bare = false
	} else {
		e.set(value, "parameters", parameter)
	}
	keep, drop, shape := key, "m"+key, shapeWithMean(times.Chosen, parameter)
	if shape == parameter {
		keep, drop = drop, keep
	}
	if e.set(shape, "components", f.Name, keep); e.err == nil {
		e.text, e.err = yamledit.Delete(e.text, []string{"components", f.Name, drop})
	}
}

// uncertainMean is a parameter with the measured value, and with the lognormal
// distribution that has the measured interval.
func uncertainMean(m Mean, confidence float64) string {
	high := *m.ValueS * *m.ValueS / m.LowS
	if m.HighS != nil {
		high = *m.HighS
	}
	if !(m.LowS > 0 && high > m.LowS*(1+1e-6)) {
		return timeText(*m.ValueS)
	}
	d := distributions.LogNormal{Mu: math.Log(m.LowS*high) / 2, Sigma: math.Log(high/m.LowS) / (2 * stats.NormalQuantile(1-confidence))}
	return fmt.Sprintf("{value: %s, distribution: %s}", timeText(*m.ValueS), yamlOf("lognormal", d))
}

// shapeWithMean writes a distribution whose mean is a parameter.
func shapeWithMean(d distributions.Distribution, mean string) string {
	switch d := d.(type) {
	case distributions.Weibull:
		return fmt.Sprintf("{dist: weibull, shape: %s, mean: %s}", digits(d.Shape), mean)
	case distributions.Gamma:
		return fmt.Sprintf("{dist: gamma, shape: %s, mean: %s}", digits(d.Shape), mean)
	case distributions.LogNormal:
		return fmt.Sprintf("{dist: lognormal, mean: %s, sd: %s * %[1]s}", mean, digits(math.Sqrt(d.Variance())/d.Mean()))
	case distributions.Normal: // which is cut off at zero, so that its mean is above its peak
		return fmt.Sprintf("{dist: normal, mean: %s * %s, sd: %s * %[2]s}", digits(d.Mu/d.Mean()), mean, digits(d.Sigma/d.Mean()))
	case distributions.Deterministic:
		return fmt.Sprintf("{dist: deterministic, value: %s}", mean)
	}
	return mean
}
