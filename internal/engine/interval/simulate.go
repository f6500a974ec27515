package interval

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/stats"
)

const (
	// groups have their own random numbers, so that any number of cores gives one answer.
	groups = 16
	// Of each cycle of windows, some are drawn with a bias and the rest as they come.
	cycle = 8
	// minWindows give the quantiles their digits, unless they take more than usualEvents.
	minWindows = 100_000
	// After usualEvents, about a second's work, coarse precision will do, and after
	// four times as many so will an interval that lies under negligible.
	usualEvents = 15e6
	coarse      = 0.05
	negligible  = 1e-4
	// maxChanges bounds the events of one window, which are held in memory.
	maxChanges = 2e6
)

func (s *System) checkLength(window float64) error {
	var events float64
	for _, unit := range s.units {
		events += unit.rate() * (window + s.maxGap)
	}
	if events > maxChanges {
		return fmt.Errorf("it has %.2g events in one window, and a simulation takes at most %.2g", events, maxChanges)
	}
	return nil
}

// group simulates by importance sampling. Most windows of a reliable system have
// no outage, and say nothing. So most are drawn outwards from a random
// moment at which the system is down, which makes a window likelier in proportion
// to its downtime; its weight undoes that. The others keep every weight under 8.
// This is size-biased sampling in a defensive mixture (Hesterberg 1995).
type group struct {
	*path
	states *downStates // nil to draw every window as it comes
	mean   float64     // of the structural downtime
	// biased is how many of a cycle are.
	biased    int64
	questions []Question
	tally
}

// tally has weighted sums over windows.
type tally struct {
	windows                   int64
	weight, squares, downtime float64
	// Of the windows that answer yes to each question.
	hits, hitSquares []float64
	// wouldBe has the first question's hitSquares for each value of biased.
	wouldBe [cycle]float64
	bins    map[uint64]bin
}

// bin holds the windows whose downtimes share their first 9 bits.
type bin struct{ weight, downtime float64 }

func newTally(questions int) tally {
	return tally{hits: make([]float64, questions), hitSquares: make([]float64, questions), bins: map[uint64]bin{}}
}

func (g *group) weightAt(structural float64, biased int64) float64 {
	if g.states == nil {
		return 1
	}
	return cycle / (float64(cycle-biased) + float64(biased)*structural/g.mean)
}

func (g *group) run(ctx context.Context, until int64) (err error) {
	for ; g.windows < until && err == nil; g.windows++ {
		if g.states == nil || g.windows%cycle >= g.biased {
			err = g.draw()
		} else {
			g.states.draw(g.up, g.random)
			err = g.drawAround(g.random.Float64() * g.to)
		}
		g.count(g.weightAt(g.structural, g.biased))
		if g.windows%64 == 0 && err == nil {
			err = ctx.Err()
		}
	}
	return err
}

func (g *group) count(weight float64) {
	whole := g.path.downtime(g.to)
	g.weight, g.squares, g.tally.downtime = g.weight+weight, g.squares+weight*weight, g.tally.downtime+weight*whole
	for i, q := range g.questions {
		if limit := q.Downtime * tie; whole > limit && (q.Time >= g.to || g.path.downtime(q.Time) > limit) {
			g.hits[i], g.hitSquares[i] = g.hits[i]+weight, g.hitSquares[i]+weight*weight
			for biased := int64(1); i == 0 && biased < cycle; biased++ {
				g.wouldBe[biased] += weight * g.weightAt(g.structural, biased)
			}
		}
	}
	if whole > 0 {
		key := math.Float64bits(whole) >> (52 - 8)
		b := g.bins[key]
		g.bins[key] = bin{b.weight + weight, b.downtime + weight*whole}
	}
}

// simulation is its groups.
type simulation struct {
	groups []*group
	// correlated says that a group's windows follow on from each other.
	correlated bool
}

func (s *System) newSimulation(ctx context.Context, window float64, questions []Question, options *engine.Options) (*simulation, error) {
	sim := &simulation{correlated: slices.ContainsFunc(s.units, func(u Unit) bool { _, ok := u.(Net); return ok })}
	var function *boolean.Function
	if !sim.correlated {
		var err error
		function, err = s.circuit.Compile(ctx, s.up, bdd.NodesIn(options.MaxMemory/groups))
		if _, tooLarge := errors.AsType[*bdd.LimitError](err); err != nil && !tooLarge {
			return nil, err
		}
	}
	for i := range uint64(groups) {
		p, err := s.newPath(window, options.Seed, i)
		if err != nil {
			return nil, err
		}
		g := &group{path: p, biased: cycle / 2, questions: questions, tally: newTally(len(questions))}
		if function != nil {
			if states := newDownStates(function, p.chances); states.unavailability() > 0 {
				g.states, g.mean = states, states.unavailability()*window
			}
		}
		sim.groups = append(sim.groups, g)
	}
	return sim, nil
}

func (s *System) simulate(ctx context.Context, window float64, questions []Question, options *engine.Options) (*Result, error) {
	if err := s.checkLength(window); err != nil {
		return nil, err
	}
	sim, err := s.newSimulation(ctx, window, questions, options)
	if err != nil {
		return nil, err
	}
	for each := int64(cycle); ; {
		var running errgroup.Group
		running.SetLimit(max(1, options.Workers))
		for _, g := range sim.groups {
			running.Go(func() error { return g.run(ctx, each) })
		}
		if err := running.Wait(); err != nil {
			return nil, err
		}
		var events float64
		for _, g := range sim.groups {
			events += float64(g.events + g.windows)
		}
		first := sim.chance(0)
		width := (first.High - first.Low) / 2 / first.Probability
		switch {
		case width <= options.Precision && each*groups >= minWindows,
			events >= usualEvents && each*groups >= 1000 && width <= max(coarse, options.Precision) && options.Precision >= engine.DefaultPrecision,
			events >= 4*usualEvents && first.High < negligible:
			return sim.result(), nil
		case events >= float64(options.MaxFirings):
			options.Warnf("the simulation reached its limit of %d firings, so its interval is wider than was asked for", options.MaxFirings)
			return sim.result(), nil
		}
		options.Report(engine.Progress{Stage: "simulating", Done: each * groups, Unit: "windows"})
		each += (each/8/cycle + 1) * cycle
		sim.adapt()
	}
}

// adapt chooses the bias that would have served best so far. Breaches that come
// from gaps, and not from the structure, want little.
func (sim *simulation) adapt() {
	var wouldBe [cycle]float64
	for _, g := range sim.groups {
		for biased, sum := range g.wouldBe {
			wouldBe[biased] += sum
		}
	}
	if wouldBe[1] > 0 {
		best := 1 + slices.Index(wouldBe[1:], slices.Min(wouldBe[1:]))
		for _, g := range sim.groups {
			g.biased = int64(best)
		}
	}
}

// chance has the interval of a Poisson count that is as precise as the weighted
// windows are. That is the normal interval where they are many, and still holds
// where they are few.
func (sim *simulation) chance(question int) Chance {
	var weight, squares, hits, hitSquares float64
	for _, g := range sim.groups {
		weight, squares, hits, hitSquares = weight+g.weight, squares+g.squares, hits+g.hits[question], hitSquares+g.hitSquares[question]
	}
	p, first := min(1, hits/weight), sim.groups[0]
	variance := (hitSquares*(1-p)*(1-p) + max(0, squares-hitSquares)*p*p) / (weight * weight)
	if sim.correlated {
		var between float64
		for _, g := range sim.groups {
			off := (g.hits[question] - p*g.weight) / weight
			between += off * off * groups / (groups - 1)
		}
		variance = max(variance, between*math.Pow(stats.StudentQuantile(0.05, groups-1)/stats.NormalQuantile(0.05), 2))
	}
	// The rarer answer is bounded, allowing for one more window like its heaviest.
	rarer, heaviest := 1-p, first.weightAt(0, first.biased)
	if p <= 0.5 {
		if rarer = p; first.maxGap == 0 {
			heaviest = first.weightAt(max(0, first.questions[question].Downtime), first.biased)
		}
	}
	low, high := 0.0, gammaQuantile(rarer+heaviest/weight, variance+heaviest*heaviest/(weight*weight), 0.975)
	if rarer > 1e-300 && variance > 0 {
		low = gammaQuantile(rarer, variance, 0.025)
	}
	if p <= 0.5 {
		return Chance{p, low, min(high, 1)}
	}
	return Chance{p, max(0, 1-high), 1 - low}
}

// gammaQuantile is that of the gamma distribution with a mean and a variance (Fay and Feuer 1997).
func gammaQuantile(mean, variance, p float64) float64 {
	shape := mean / variance * mean
	if shape > 1e4 {
		return mean + distuv.UnitNormal.Quantile(p)*math.Sqrt(variance)
	}
	return distuv.Gamma{Alpha: shape, Beta: 1}.Quantile(p) * variance / mean
}

func (sim *simulation) result() *Result {
	result, first := &Result{Method: Simulation}, sim.groups[0]
	var weight float64
	bins := map[uint64]bin{}
	for _, g := range sim.groups {
		result.Windows, result.Mean, weight = result.Windows+g.windows, result.Mean+g.tally.downtime, weight+g.weight
		for key, b := range g.bins {
			bins[key] = bin{bins[key].weight + b.weight, bins[key].downtime + b.downtime}
		}
	}
	if result.Mean /= weight; first.states != nil && first.maxGap == 0 {
		result.Mean = first.mean
	}
	for i := range first.questions {
		result.Chances = append(result.Chances, sim.chance(i))
	}
	keys := slices.Sorted(maps.Keys(bins))
	result.Exceeded = func(chance float64) float64 {
		var above float64
		for _, key := range slices.Backward(keys) {
			b := bins[key]
			if above += b.weight; above > chance*weight {
				return b.downtime / b.weight
			}
		}
		return 0
	}
	return result
}
