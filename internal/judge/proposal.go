package judge

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/stats"
	"github.com/nines/nines/solver"
	"github.com/nines/nines/validate"
)

// Proposal is an acceleration for a random run.
type Proposal struct {
	Failure float64 `json:"failure"`
	Repair  float64 `json:"repair"`
	// NeededS is the length that a verdict needs with it, and 0 if that is not known.
	NeededS float64 `json:"needed_s"`
}

const (
	// The shortest mean repair spans this many samples, and at least minRepairS, for
	// the commands that fail and repair a component to fit in.
	samplesPerRepair, minRepairS = 20, 1.0
	// No service is down for more than this share of the run, nor any component.
	maxDownShare = 0.25
	// max_down holds back no more than this share of the faults.
	maxHeldBack = 0.01
)

// propose finds the acceleration with the most faults a second that distorts
// nothing. It returns nil if the scenario's own, which needs some seconds, distorts
// nothing either and is nearly as quick.
func (s *solution) propose(ctx context.Context, options validate.Options, needed float64) (*Proposal, error) {
	shortest, wanted := math.Inf(1), max(minRepairS, 2*s.run.Experiment.Survey.Hold.Seconds())
	for _, c := range s.model.Components {
		if c.Drawn.TTF != nil && !c.SelfRepair {
			shortest = min(shortest, c.Real.TTR.Mean())
		}
	}
	for _, claim := range s.model.Claims {
		wanted = max(wanted, samplesPerRepair*claim.Resolution.Seconds())
	}
	p := &Proposal{Failure: 1, Repair: 1}
	if !math.IsInf(shortest, 1) {
		p.Repair = roundDown(max(1, shortest/wanted))
	}
	for tooFast := 1e12; tooFast > 1.05*p.Failure; {
		middle := math.Sqrt(p.Failure * tooFast)
		if fits, err := s.fits(ctx, middle, p.Repair); err != nil {
			return nil, err
		} else if fits {
			p.Failure = middle
		} else {
			tooFast = middle
		}
	}
	p.Failure = roundDown(p.Failure)
	proposed := s.setup
	proposed.acceleration = solver.Acceleration{Failure: p.Failure, Repair: p.Repair}
	solved, err := proposed.solve(ctx, s.measured)
	if _, refused := errors.AsType[*source.Error](err); refused || s.lab().FaultRate() == 0 {
		return nil, nil // its model cannot follow an acceleration
	} else if err != nil {
		return nil, err
	}
	for _, claim := range solved.model.Claims {
		service, err := solved.planService(ctx, claim, solved.lab(), options)
		if err != nil {
			return nil, err
		}
		p.NeededS = max(p.NeededS, service.NeededS)
	}
	quicker := p.NeededS > 0 && (needed == 0 || p.NeededS < needed/2) || needed == 0 && !s.accelerated()
	if quicker || len(solved.distortions()) < len(s.distortions()) {
		return p, nil
	}
	return nil, nil
}

// fits reports whether an acceleration leaves the components and services mostly up.
func (s *solution) fits(ctx context.Context, failure, repair float64) (bool, error) {
	model := validate.Model{Components: slices.Clone(s.model.Components)}
	var meanDown float64
	for i, c := range model.Components {
		if c.Drawn.TTF == nil {
			continue
		}
		times := validate.Times{TTF: distributions.Scale(c.Real.TTF, 1/failure), TTR: c.Real.TTR}
		if !c.SelfRepair {
			times.TTR = distributions.Scale(times.TTR, 1/repair)
		}
		down := times.TTR.Mean() / (times.TTF.Mean() + times.TTR.Mean())
		if model.Components[i].Stated, meanDown = times, meanDown+down; down > maxDownShare {
			return false, nil
		}
	}
	if limit := s.run.Experiment.MaxDown; limit > 0 && limit < len(model.Components) && stats.PoissonTail(limit, meanDown) > maxHeldBack {
		return false, nil
	}
	for _, claim := range s.model.Claims {
		if claim.Structure == nil {
			if meanDown > 1 { // any one fault may bring it down
				return false, nil
			}
		} else if predicted, _, err := claim.Structure.Predict(ctx, &model); err != nil || predicted.Unavailability > maxDownShare {
			return false, err
		}
	}
	return true, nil
}

// roundDown keeps two significant digits of a factor of at least 1.
func roundDown(factor float64) float64 {
	unit := math.Pow(10, max(0, math.Floor(math.Log10(factor))-1))
	return math.Floor(factor/unit*(1+1e-12)) * unit
}
