package judge

import (
	"context"
	"slices"
	"time"

	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/internal/schedule"
	"github.com/nines/nines/internal/study"
	"github.com/nines/nines/validate"
)

const (
	// A length is enough when no more than a fifth of its simulated runs fall short.
	simulations = 40
	// maxSimulated bounds the faults simulated for a plan, to about a second's work.
	maxSimulated = 1e6
	// A length whose first few runs all fall short is far from enough.
	hopeless = 4
)

// planService finds the run length that a service's verdict needs.
func (s *solution) planService(ctx context.Context, claim validate.Claim, lab study.Lab, options validate.Options) (ServicePlan, error) {
	plan := ServicePlan{Name: claim.Service, Predicted: claim.Predicted, PredictedReal: claim.PredictedReal, MeanOutageS: claim.MeanOutage()}
	if plan.MeanOutageS == 0 {
		if claim.Predicted != nil && claim.Predicted.Unavailability > 0 {
			s.warn("nothing says how often %s goes down, so the length of its run cannot be planned: give it an `up:`", claim.Service)
		}
		return plan, nil
	}
	if claim.Structure == nil {
		if options.Method == validate.Paired {
			return plan, validate.ErrCannotPair
		}
		options.Method = validate.RatioMethod
	}
	outages := validate.OutagesToConfirm(options)
	var simulated bool
	if claim.Structure != nil {
		var err error
		if outages, simulated, err = s.simulate(ctx, claim, lab, options); err != nil {
			return plan, err
		}
	}
	plan.NeededOutages, plan.NeededS, plan.AtLeast = outages, outages/claim.OutageRate, !simulated
	return plan, nil
}

// simulate tries ever longer runs of a system that follows the claim's
// structure, and returns the outages expected in the first that are enough. When
// that would take too long, it returns the least that it has not ruled out, or 0
// if longer runs do not seem to help.
func (s *solution) simulate(ctx context.Context, claim validate.Claim, lab study.Lab, options validate.Options) (outages float64, done bool, err error) {
	const maxFactor = 200 // times the length by formula
	own, _, err := claim.Structure.Predict(ctx, &s.model)
	if err != nil {
		return 0, false, err
	}
	claim.Predicted, claim.Gaps = &own, nil
	if claim.PredictedReal != nil {
		world := validate.Model{Components: slices.Clone(s.model.Components)}
		for i, c := range world.Components {
			world.Components[i].Stated = c.Real
		}
		inWorld, _, err := claim.Structure.Predict(ctx, &world)
		if err != nil {
			return 0, false, err
		}
		claim.PredictedReal = &inWorld
	}
	if claim.Resolution == 0 {
		claim.Resolution = max(time.Microsecond, duration(claim.MeanOutage()/10))
	}
	model := validate.Model{Components: s.model.Components, Claims: []validate.Claim{claim}, Accelerated: s.model.Accelerated}
	formula, budget := validate.OutagesToConfirm(options), maxSimulated/float64(len(s.model.Claims))
	var reason string
	for outages = 0.8 * formula; outages < maxFactor*formula; outages *= 1.2 {
		length := duration(outages / claim.OutageRate)
		faults := lab.FaultRate()*length.Seconds() + float64(len(lab.Components))
		if faults*simulations > budget || length >= schedule.Never/2 {
			s.warn("a run for %s has too many faults to simulate, so its length is a lower estimate", claim.Service)
			return max(outages, formula), false, nil
		}
		var tried, short, stalled int
		for ; tried < simulations && short <= simulations/5 && (tried != hopeless || short < hopeless || stalled == tried && outages > 4*formula); tried++ {
			run := lab.Inject(uint64(tried), length)
			run.Watch(claim.Service, run.Outages(claim.Structure.NewTracker()), claim.Resolution)
			result, err := validate.Judge(ctx, &model, &run.History, options)
			if err != nil {
				return 0, false, err
			}
			words.Fill(result)
			if service := result.Services[0]; service.Verdict != validate.Confirmed {
				if short, reason = short+1, service.Reason; service.RunLongerS == 0 {
					stalled++
				}
			}
		}
		if budget -= faults * float64(tried); tried == simulations && short <= simulations/5 {
			return outages, true, nil
		} else if stalled == tried && outages > 4*formula {
			break
		} else if tried == hopeless && outages > 2*formula {
			outages *= 1.3
		}
	}
	s.warn("a longer run does not seem to help confirm %s; a simulated run ended: %s", claim.Service, reason)
	return 0, true, nil
}
