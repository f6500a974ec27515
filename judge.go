package nines

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/judge"
	"github.com/nines/nines/internal/uptimelog"
	"github.com/nines/nines/validate"
)

// Judgement says whether a service has the availability predicted for it.
type Judgement struct {
	Service string
	// Verdict is "confirmed", "refuted" or "inconclusive", or "none" if nothing
	// was predicted. Reason gives its cause in a sentence.
	Verdict, Reason string
	// Low and High bound the service's availability in the long run.
	Low, High float64
	// Findings name the ways in which the system departs from its model.
	Findings, Warnings []string
}

// JudgeRun judges each service of the run in a folder against the run's own
// scenario, as `nines validate` does.
func JudgeRun(ctx context.Context, dir string) ([]Judgement, error) {
	run, err := judge.Load(dir)
	if err != nil {
		return nil, err
	}
	result, err := judge.Runs(ctx, judge.Request{}, run)
	if err != nil {
		return nil, err
	}
	return judgementsOf(result), nil
}

// Outage is a time when a service was down, counted from the start of its
// observation.
type Outage struct{ Start, End time.Duration }

// JudgeOutages judges a service that was watched for a length of time against a
// predicted availability, at 95% confidence and a tolerance of 25%. The outages
// may overlap, and come in any order.
func JudgeOutages(ctx context.Context, outages []Outage, length time.Duration, predicted float64) (Judgement, error) {
	if !(predicted >= 0 && predicted <= 1) || length <= 0 {
		return Judgement{}, fmt.Errorf("the prediction %v must be from 0 to 1, and the length %v above 0", predicted, length)
	}
	spans := make([]history.Span, len(outages))
	for i, outage := range outages {
		if outage.Start < 0 || outage.End < outage.Start || outage.End > length {
			return Judgement{}, fmt.Errorf("outage %d, from %v to %v, is not a stretch of the %v observed", i, outage.Start, outage.End, length)
		}
		spans[i] = history.Span{From: outage.Start, To: outage.End}
	}
	up := history.Timeline{Name: "service", Changes: []history.Change{{State: history.Up}}}
	log := &uptimelog.Log{History: history.History{Length: length, Services: []history.Timeline{up.Overlay(spans, history.Down)}}}
	result, err := judge.Log(ctx, judge.Request{Predicted: &validate.Prediction{Availability: predicted, Unavailability: 1 - predicted}}, log)
	if err != nil {
		return Judgement{}, err
	}
	return judgementsOf(result)[0], nil
}

func judgementsOf(result *validate.Result) []Judgement {
	judgements := make([]Judgement, len(result.Services))
	for i, s := range result.Services {
		judgements[i] = Judgement{
			Service: s.Name, Verdict: string(s.Verdict), Reason: s.Reason, Low: s.Interval.Low, High: s.Interval.High,
			Warnings: slices.Concat(result.Warnings, s.Warnings),
		}
		if result.Survey != nil {
			judgements[i].Low, judgements[i].High = s.Production.Low, s.Production.High
		}
		for _, finding := range s.Findings {
			judgements[i].Findings = append(judgements[i].Findings, finding.Message)
		}
	}
	return judgements
}
