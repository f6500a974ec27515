package fit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/engine/phasetype"
	"github.com/nines/nines/internal/figure"
)

// Candidate is the best member of one family.
type Candidate struct {
	Dist string `json:"dist"`
	// Parameters have the keys of a scenario file, with times in seconds.
	Parameters map[string]float64 `json:"parameters"`
	MeanS      float64            `json:"mean_s"`
	// Score and Test are nil for times that are all the same.
	*Score
	Test *Test `json:"test,omitempty"`
	// YAML is the value of a ttf or ttr key.
	YAML string `json:"yaml"`

	fitted distributions.Distribution
	family family
}

// Score compares candidates: the lower criterion is the better.
type Score struct {
	LogLikelihood float64 `json:"log_likelihood"`
	AIC           float64 `json:"aic"`
	BIC           float64 `json:"bic"`
}

func newCandidate(name string, d distributions.Distribution) Candidate {
	c := Candidate{Dist: name, Parameters: map[string]float64{}, MeanS: d.Mean(), YAML: yamlOf(name, d), fitted: d}
	for _, k := range keysOf(d) {
		c.Parameters[k.name] = k.value
	}
	return c
}

// rank fits and tests each family. The order is by BIC, which unlike AIC does not
// give exponential times a needless shape one time in five.
func (a *analysis) rank(ctx context.Context) error {
	r := roundingOf(a.periods, a.grain)
	observed := r.observe(a.periods)
	s := r.sample(observed)
	if len(s.complete) == 1 && !slices.ContainsFunc(observed, func(o observation) bool { return o.length > s.complete[0].length+r.grain/2 }) {
		a.Distributions = append(a.Distributions, newCandidate("deterministic", distributions.Deterministic{Value: *a.MedianS}))
		return nil
	}
	for _, f := range families {
		best, logLikelihood, ok := s.maximise(f)
		if d := f.at(best); ok && !math.IsInf(d.Variance(), 0) && !math.IsNaN(d.Variance()) {
			c, k := newCandidate(f.name, d), float64(f.parameters)
			c.Score = &Score{logLikelihood, 2*k - 2*logLikelihood, k*math.Log(s.ends) - 2*logLikelihood}
			c.family = f
			a.Distributions = append(a.Distributions, c)
		}
	}
	slices.SortStableFunc(a.Distributions, func(x, y Candidate) int { return cmp.Compare(x.BIC, y.BIC) })
	tested, how := testable(observed), a.how
	for i, c := range a.Distributions {
		if i > 0 && how.brief {
			how.simulations = min(how.simulations, int(math.Round(2/how.alpha()))-1)
		}
		a.Distributions[i].Test = r.test(ctx, c.family, tested, how)
	}
	return ctx.Err()
}

// recommend writes the stanza's line. Availability rests on the mean, which a
// family that does not fit can get badly wrong, so such a one lends only its shape.
func (a *analysis) recommend() {
	mean := *a.mean.ValueS
	if len(a.Distributions) == 0 {
		a.warn("no distribution could be fitted to the %s times: the stanza has the mean alone", a.state)
		a.line = a.meanAlone()
		return
	}
	best, doubt := a.Distributions[0], ""
	a.Chosen, a.Family = distributions.Scale(best.fitted, mean/best.MeanS), best.Dist
	switch {
	case best.Test != nil && best.Test.Rejected:
		doubt = "is rejected by the test of fit"
	case best.Score != nil && (best.MeanS < a.mean.LowS || a.mean.HighS != nil && best.MeanS > *a.mean.HighS):
		doubt = "has a mean of " + figure.Seconds(best.MeanS) + ", outside the measured interval"
	default:
		a.line = a.key + ": " + best.YAML
		return
	}
	a.warn("the best distribution for the %s times, %s, %s: the stanza has its shape with the measured mean", a.state, best.Dist, doubt)
	a.line = fmt.Sprintf("%s: %s  # a poor fit, scaled to the measured mean", a.key, yamlOf(best.Dist, a.Chosen))
}

// PhaseType is the time made of exponential phases that has the measured mean and
// deviation, for a chain or a net. With the probability Enter it is the sum of
// its Stages, and otherwise zero.
type PhaseType struct {
	Name   string  `json:"name"`
	MeanS  float64 `json:"mean_s"`
	SDS    float64 `json:"sd_s"`
	Enter  float64 `json:"enter"`
	Stages []Stage `json:"stages"`
}

// Stage is some exponential phases in a row, each with the same mean.
type Stage struct {
	Phases int     `json:"phases"`
	MeanS  float64 `json:"mean_s"`
}

// matchPhases takes the spread from the complete periods, unless over a tenth are
// censored: the complete ones are then the shorter, and the best fit must say.
func (a *analysis) matchPhases() {
	if a.CV == nil || len(a.Distributions) == 0 {
		return
	}
	mean, variation := *a.mean.ValueS, *a.CV
	if best := a.Distributions[0]; a.Censored*10 > len(a.periods) {
		variation = math.Sqrt(best.fitted.Variance()) / best.MeanS
	}
	match, err := phasetype.Match(mean, mean*variation)
	if err != nil {
		return // times with no spread have no match
	}
	a.PhaseType = &PhaseType{Name: match.Name, MeanS: mean, SDS: mean * variation, Enter: match.Enter}
	for _, stage := range match.Stages {
		a.PhaseType.Stages = append(a.PhaseType.Stages, Stage{stage.Phases, stage.PhaseMean})
	}
}
