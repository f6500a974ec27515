package sensitivity

import (
	"cmp"
	"context"
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/solver"
)

const defaultSamples = 10_000

// sample is two independent samples of the uncertain parameters, A and B, laid
// end to end, with the measure at each draw (Saltelli et al. 2010).
type sample struct {
	size   int         // of A, and of B
	draws  [][]float64 // of each parameter
	levels []float64   // at A and then B
	mixed  [][]float64 // for each parameter: at A, but with that one from B

	error float64 // the largest numerical one
	noise float64 // the mean variance of the simulations
}

func isUncertain(p solver.Parameter) bool { return p.Dist != nil && p.Dist.Variance() > 0 }

// kept returns the probabilities between which p's distribution lies in its range.
func kept(p solver.Parameter) (from, to float64) {
	if to = 1; given(p.Max) {
		to = p.Dist.CDF(*p.Max)
	}
	if given(p.Min) {
		from = p.Dist.CDF(math.Nextafter(*p.Min, math.Inf(-1)))
	}
	return from, to
}

// quantile is that of p's distribution, cut off at its min and max.
func quantile(p solver.Parameter, share float64) float64 {
	from, to := kept(p)
	value := p.Dist.Quantile(min(from+share*(to-from), math.Nextafter(1, 0)))
	if given(p.Min) {
		value = max(value, *p.Min)
	}
	if given(p.Max) {
		value = min(value, *p.Max)
	}
	return value
}

func (s *study) uncertainty(ctx context.Context) error {
	parameters, err := s.uncertain(ctx)
	if err != nil {
		return err
	}
	if err := s.prepareReadings(ctx); err != nil {
		return err
	}
	sample, err := s.takeSample(ctx, parameters)
	if err != nil {
		return err
	}
	s.result.Prediction = s.predict(sample)
	deviation := s.result.Prediction.Deviation
	if !finite(deviation * deviation) {
		return fmt.Errorf("%s varies too widely to have a variance", s.Measure.Name)
	}
	s.note("The uncertain parameters are drawn independently, %d times; the others keep their values.", 2*sample.size)
	if deviation <= 100*sample.error || deviation*deviation == 0 {
		for _, p := range parameters {
			s.leaveOut(p, "the measure varies too little to tell from its numerical error")
		}
		return nil
	}
	s.note("The index is Sobol's total index: the share of the measure's variance that would be left if all the other parameters were known. " +
		"The first-order index is the share that would go if this one were known. Intervals are 95%%, and narrow with more samples.")
	s.result.Ranking = ranked(s.influences(sample, parameters))
	s.warnOfSample(sample, deviation)
	return nil
}

// uncertain returns the chosen parameters that have a distribution. One that is
// overridden is known.
func (s *study) uncertain(ctx context.Context) (parameters []solver.Parameter, err error) {
	for _, p := range s.chosen {
		if !isUncertain(p) {
			continue
		}
		switch from, to := kept(p); {
		case isSet(s.hierarchy, s.Options, p):
			s.leaveOut(p, "it is set to one value")
		case p.DistIsNested:
			return nil, p.Pos.Errorf("the distribution of %s depends on another uncertain parameter, but they are drawn independently; "+
				"write it as an expression of independent ones", p.Name)
		case to-from < 1e-9:
			return nil, p.Pos.Errorf("next to none of the distribution of %s lies between its min and its max", p.Name)
		default:
			parameters = append(parameters, p)
		}
	}
	if len(parameters) == 0 {
		return nil, refusal("%s depends on no uncertain parameter; give one a distribution, such as {dist: uniform, min: 1h, max: 4h}", s.Measure.Name)
	}
	return s.stillNeeded(ctx, parameters)
}

// draw gives each parameter its own stream, so that adding one leaves the others' draws.
func (s *study) draw(p solver.Parameter, count int) []float64 {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(p.Name))
	random := rand.New(rand.NewPCG(s.Options.Seed, hash.Sum64()))
	draws := make([]float64, count)
	for i := range draws {
		draws[i] = quantile(p, (float64(random.Uint64()>>12)+0.5)/(1<<52))
	}
	return draws
}

func (s *study) takeSample(ctx context.Context, parameters []solver.Parameter) (*sample, error) {
	size, blocks := cmp.Or(s.Samples, defaultSamples), len(parameters)+2
	if s.Samples == 0 && s.base.Simulated {
		size = MinSamples
	}
	if size > maxSolutions/blocks {
		return nil, refusal("%d samples of %s take more than %d solutions; ask for at most %d",
			size, figure.Count(len(parameters), "parameter"), maxSolutions, maxSolutions/blocks)
	}
	taken := &sample{size: size, draws: make([][]float64, len(parameters))}
	for j, p := range parameters {
		if taken.draws[j] = s.draw(p, 2*size); ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	levels, errs, noise := make([]float64, blocks*size), make([]float64, 2*size), make([]float64, 2*size)
	err := batch.Split(ctx, s.Options, "sampling", len(levels), func(ctx context.Context, i int, options solver.Options) error {
		block, row := i/size, i%size
		point := make(batch.Point, len(parameters))
		for j, p := range parameters {
			if point[p.Name] = taken.draws[j][row]; block == 1 || block == j+2 {
				point[p.Name] = taken.draws[j][size+row]
			}
		}
		if block == 1 { // A mixed row is simulated with the random numbers of its row of A.
			row += size
		}
		value, err := s.solve(ctx, point, reseeded(options, row))
		if err != nil {
			return fmt.Errorf("a draw cannot be solved (a min and a max would cut its distribution off) %w", err)
		}
		reading := s.read(value)
		if levels[i] = reading.level; block < 2 {
			errs[i], noise[i] = reading.error, square((value.High-value.Low)/(2*normal975))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	taken.levels, taken.mixed = levels[:2*size], slices.Collect(slices.Chunk(levels[2*size:], size))
	taken.error, taken.noise = slices.Max(errs), mean(noise)
	return taken, nil
}

// warnOfSample says when the intervals cannot be taken at their word.
func (s *study) warnOfSample(sample *sample, deviation float64) {
	variance, centre := deviation*deviation, mean(sample.levels)
	if share := sample.noise / variance; share > 0.01 {
		s.warn("the error of the simulations makes up about %s of the variance, which widens the prediction and lowers the indices; ask for more precision",
			figure.Percent(min(1, share)))
	}
	farthest := max(slices.Max(sample.levels)-centre, centre-slices.Min(sample.levels))
	if share := farthest * farthest / (variance * float64(len(sample.levels)-1)); share > 0.1 {
		s.warn("one draw makes up %s of the variance: the quantiles and rank correlations stand, but with so long a tail "+
			"the mean and the other indices need more samples, and their intervals may be too narrow", figure.Percent(min(1, share)))
	}
}
