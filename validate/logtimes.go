package validate

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/stats"
)

// checkLoggedTimes tests each group's times, and then the downtime that they
// imply together, which shows small departures that add up.
func (p timesTest) checkLoggedTimes(ctx context.Context, groups [][]int) (check timesCheck, err error) {
	check.logged = true
	var deviations, everyone []deviation
	for _, group := range groups {
		stated := p.model.Components[group[0]].Stated
		up, down := p.sojournsOf(group, history.Up), p.sojournsOf(group, history.Down)
		chance := 2 * float64(len(groups)) * min(up.chanceUnder(stated.TTF), down.chanceUnder(stated.TTR))
		s := deviation{components: group, mttf: up.mean(), mttr: down.mean()}
		if everyone = append(everyone, s); chance < 2*significance {
			deviations = append(deviations, s)
		}
	}
	ratio, standardError, err := p.impliedDowntime(ctx, p.claim.Structure)
	if err != nil {
		return check, err
	}
	whole := 1.0
	if ratio > 0 && standardError > 0 && differ(ratio, 1, 1+material) {
		whole = 2 * distuv.UnitNormal.Survival(math.Abs(math.Log(ratio))/standardError)
	}
	if len(deviations) == 0 && whole < significance/20 {
		deviations = everyone
	}
	if len(deviations) > 0 {
		check.contradicted, check.finding = true, p.timesFinding(deviations, ratio*p.claim.Structure.unavailability(p.model.chances(statedTimes)))
	}
	check.trust = &note.Note{Kind: note.TimesOnTrust}
	if margin := math.Exp(stats.NormalQuantile(0.05) * standardError); ratio > 0 && margin < 1000 {
		check.trust.Value, check.trust.Limit = ratio/margin, ratio*margin
	}
	return check, nil
}

// impliedDowntime is a structure's unavailability at the components' observed
// ones, over that at their stated ones. The standard error of its logarithm, if
// the stated times are right, comes from the delta method and the central limit
// theorem of an alternating renewal process.
func (p timesTest) impliedDowntime(ctx context.Context, structure *Structure) (ratio, standardError float64, err error) {
	chances := p.model.chances(statedTimes)
	evaluator := structure.evaluator(chances)
	stated := evaluator.Chance().False
	importance, err := evaluator.Gradient(ctx)
	if err != nil || stated == 0 {
		return 1, 0, err
	}
	spreads := make([]float64, len(p.groups))
	for g, group := range p.groups {
		if times := p.model.Components[group[0]].Stated; times.given() {
			spreads[g] = p.sojournsOf(group, history.Up).spreadUnder(times.TTF) + p.sojournsOf(group, history.Down).spreadUnder(times.TTR)
		}
	}
	var variance float64
	for _, c := range structure.members {
		if times, chance := p.model.Components[c].Stated, chances[c]; times.given() {
			known := p.history.Length.Seconds() - p.logs[c].unknown.seconds()
			effect := importance[c].Value * chance.True * chance.False / stated
			// A component that is not due to fail even once can move the figure by no
			// more than about its own share.
			cycles := max(chance.Slope*known, math.Abs(effect), 1e-9)
			variance += effect * effect * spreads[p.groupOf[c]] / cycles
			chances[c].False = share(p.logs[c].down.seconds(), known)
			chances[c].True = 1 - chances[c].False
		}
	}
	return structure.unavailability(chances) / stated, math.Sqrt(variance), nil
}

// squaredVariation is the squared coefficient of variation, kept from 0 and infinity.
func squaredVariation(d distributions.Distribution) float64 {
	return min(100, max(0.01, d.Variance()/(d.Mean()*d.Mean())))
}

// sojourns are the times that a group's components spent in one state.
type sojourns struct {
	// total includes the stays of which only a part was seen.
	total float64
	// ended counts the stays whose end was seen, and open the others.
	ended, open int
	// whole holds the first of the stays that were seen from start to end.
	whole []float64
}

func (e *evidence) sojournsOf(group []int, state history.State) (s sojourns) {
	const maxWhole = 5000
	for _, c := range group {
		changes := e.logs[c].timeline.Changes
		for i, change := range changes {
			if change.State != state || change.At >= e.history.Length {
				continue
			}
			if i+1 == len(changes) {
				s.total, s.open = s.total+(e.history.Length-change.At).Seconds(), s.open+1
				continue
			}
			length := (min(changes[i+1].At, e.history.Length) - change.At).Seconds()
			if s.total += length; changes[i+1].State == history.Unknown {
				s.open++
				continue
			}
			if s.ended++; i > 0 && changes[i-1].State != history.Unknown && len(s.whole) < maxWhole {
				s.whole = append(s.whole, length)
			}
		}
	}
	return s
}

func (s sojourns) mean() float64 { return s.total / float64(max(1, s.ended)) }

// spreadUnder is the stays' squared coefficient of variation, or the stated one if
// that is greater: a short sample seldom holds the longest.
func (s sojourns) spreadUnder(d distributions.Distribution) float64 {
	if len(s.whole) < minPaired {
		return squaredVariation(d)
	}
	average, variance := stat.MeanVariance(s.whole, nil)
	return max(squaredVariation(d), variance/max(average*average, 1e-300))
}

// chanceUnder is the p-value of the stays under a distribution, or 1 when their
// mean is near enough. It takes two tests. One is of the total time, by a gamma law with
// an allowance for a single huge draw. The other is of the stays' normal scores,
// which keeps its power under heavy tails.
func (s sojourns) chanceUnder(d distributions.Distribution) float64 {
	if s.ended+s.open == 0 || !differ(s.mean(), d.Mean(), 1+material) {
		return 1
	}
	shape := 1 / squaredVariation(d)
	scaled, draws := shape*s.total/d.Mean(), float64(s.ended+s.open)
	chance := mathext.GammaIncRegComp(shape*draws, scaled) + draws*d.Survival(max(0, s.total-(draws-1)*d.Mean()))
	// A stay that was under way when the log began may end at once.
	if fresh := s.ended - s.open; fresh > 0 {
		chance = min(chance, mathext.GammaIncReg(shape*float64(fresh), scaled))
	}
	if len(s.whole) >= minOutages && differ(s.mean(), d.Mean(), 1.1) {
		chance = min(chance, s.scoresUnder(d).chance()/2)
	}
	return min(1, 3*chance)
}

// scores is a sum of normal scores: each is standard normal if its stay is from
// the stated distribution.
type scores struct{ sum, count float64 }

func (s sojourns) scoresUnder(d distributions.Distribution) scores {
	total := scores{count: float64(len(s.whole))}
	if d.Variance() == 0 {
		return scores{} // the test of the total is exact enough
	}
	for _, stay := range s.whole {
		rank := (d.CDF(0.95*stay) + d.CDF(1.05*stay)) / 2 // so that a step in the law is met half-way
		total.sum += distuv.UnitNormal.Quantile(min(0.999, max(0.001, rank)))
	}
	return total
}

// chance is the two-sided p-value.
func (s scores) chance() float64 {
	return 2 * distuv.UnitNormal.Survival(math.Abs(s.sum)/math.Sqrt(max(1, s.count)))
}
