package sensitivity

import (
	"cmp"
	"context"
	"fmt"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/solver"
)

// The sizes of designs.
const (
	defaultFullFactors = 10
	MaxFullFactors     = 20
	MaxFactors         = 256
	MaxRuns            = 1 << MaxFullFactors
)

// Design describes a two-level factorial design, and holds its interactions.
type Design struct {
	Factors int `json:"factors"`
	Runs    int `json:"runs"`
	// Resolution is 0 for a full design, in which nothing is aliased.
	Resolution int `json:"resolution,omitempty"`
	// Generators holds each factor whose level is the product of others' levels.
	Generators []Generator `json:"generators,omitempty"`
	// Interactions has those of two factors, largest magnitude first.
	Interactions []Interaction `json:"interactions"`
}

// Generator sets one factor of a fraction.
type Generator struct {
	Parameter string   `json:"parameter"`
	Product   []string `json:"product"`
}

// Effect is what a design adds to an index.
type Effect struct {
	// Share is its part of the measure's variance over the runs.
	Share float64 `json:"share"`
	// Aliases are the pairs whose interactions the index includes.
	Aliases []Pair `json:"aliases,omitempty"`
}

// Pair names two parameters.
type Pair [2]string

// Interaction is half of what one factor's effect changes by as the other goes
// from low to high.
type Interaction struct {
	Parameters Pair `json:"parameters"`
	Estimate
	Effect
}

func (s *study) factorial(ctx context.Context) error {
	factors, err := s.independent(ctx)
	if err != nil {
		return err
	}
	if err := s.findRanges(ctx, factors); err != nil {
		return err
	}
	if factors = s.withRanges(factors); len(factors) > s.maxFactors() {
		screening, err := s.byPercentage(ctx, factors)
		if err != nil {
			return err
		}
		for _, e := range screening[min(len(screening), s.maxFactors()):] {
			s.leaveOut(s.named[e.Parameter], "held at its value, as others have larger percentage differences")
		}
		factors = s.screen(screening)
	}
	s.note("A main effect is the mean of the measure with the parameter at the high end of its range, less the mean at the low end.")
	s.result.Ranking, err = s.byDesign(ctx, factors)
	return err
}

func (s *study) maxFactors() int {
	if s.Method == Fractional {
		return cmp.Or(s.Factors, MaxFactors)
	}
	return cmp.Or(s.Factors, defaultFullFactors)
}

// screen keeps the head of a ranking by percentage difference, as factors.
func (s *study) screen(ranking []Entry) (factors []solver.Parameter) {
	if len(ranking) > s.maxFactors() {
		s.note("The design takes the %d of %d parameters with the largest percentage differences.", s.maxFactors(), len(ranking))
	}
	for _, e := range ranking[:min(len(ranking), s.maxFactors())] {
		factors = append(factors, s.named[e.Parameter])
	}
	return factors
}

// independent returns the chosen parameters that can be set together. Setting
// one cuts it off from those it is computed from, so it gives way to them, unless
// the file gives it a range of its own.
func (s *study) independent(ctx context.Context) (factors []solver.Parameter, err error) {
	chosen := setOf(s.chosen)
	for _, p := range s.chosen {
		if given(p.Min) || given(p.Max) || isUncertain(p) || !s.comesFrom(p, chosen) {
			factors = append(factors, p)
		} else {
			s.leaveOut(p, "varied through the parameters that it is computed from")
		}
	}
	return s.stillNeeded(ctx, factors)
}

// stillNeeded leaves out the parameters that setting the others cuts off.
func (s *study) stillNeeded(ctx context.Context, parameters []solver.Parameter) (kept []solver.Parameter, err error) {
	needed, err := s.needed(ctx, parameters)
	if err != nil {
		return nil, err
	}
	for _, p := range parameters {
		if needed[p.Name] {
			kept = append(kept, p)
		} else {
			s.leaveOut(p, "acts only through a parameter that is varied itself")
		}
	}
	return kept, nil
}

// runBits returns the base-2 logarithm of the number of runs. A fraction is by
// default the smallest of resolution IV.
func (s *study) runBits(factors int) (int, error) {
	n := factors
	switch {
	case s.Method != Fractional:
	case s.Runs == 0:
		n = min(n, bits.Len(uint(2*factors-1)))
	case s.Runs <= factors:
		return 0, refusal("%d factors need at least %d runs, not %d", factors, 1<<bits.Len(uint(factors)), s.Runs)
	default:
		n = min(n, bits.Len(uint(s.Runs))-1)
	}
	if n > MaxFullFactors || s.replications()<<n > maxSolutions {
		return 0, refusal("a design of 2^%d runs is too large; take fewer factors, or a fraction", n)
	}
	return n, nil
}

// byDesign runs a design on factors whose ranges have been found, and ranks
// their main effects (Jain 1991, chapters 17 to 19).
func (s *study) byDesign(ctx context.Context, factors []solver.Parameter) ([]Entry, error) {
	if len(factors) == 0 {
		return nil, nil
	}
	n, err := s.runBits(len(factors))
	if err != nil {
		return nil, err
	}
	columns, resolution := chooseColumns(len(factors), n)
	effects, err := s.runDesign(ctx, factors, columns, 1<<n)
	if err != nil {
		return nil, err
	}
	design := &Design{Factors: len(factors), Runs: 1 << n, Resolution: resolution, Interactions: []Interaction{}}
	entries := make([]Entry, len(factors))
	for i, p := range factors {
		entries[i] = entryOf(p)
		entries[i].Range, entries[i].Effect = new(s.ranges[p.Name].Range), new(Effect)
		if entries[i].Estimate, entries[i].Share = effects.of(columns[i]); i >= n {
			design.Generators = append(design.Generators, generatorOf(factors, i, columns[i]))
		}
	}
	design.addInteractions(entries, columns, effects)
	s.result.Design = design
	s.note("%s", design.describe())
	return ranked(entries), nil
}

func generatorOf(factors []solver.Parameter, factor int, column uint32) Generator {
	g := Generator{Parameter: factors[factor].Name}
	for ; column != 0; column &= column - 1 {
		g.Product = append(g.Product, factors[bits.TrailingZeros32(column)].Name)
	}
	return g
}

// effects holds the effect of each mask in each replication.
type effects struct {
	replications [][]float64
	error        float64
	norm         float64 // the root of the sum of the squares of their means
}

func (s *study) runDesign(ctx context.Context, factors []solver.Parameter, columns []uint32, runs int) (*effects, error) {
	levels, errs := make([]float64, runs*s.replications()), make([]float64, runs*s.replications())
	err := batch.Split(ctx, s.Options, "running the design", len(levels), func(ctx context.Context, i int, options solver.Options) error {
		point := make(batch.Point, len(factors))
		for j, p := range factors {
			if point[p.Name] = s.ranges[p.Name].Min; isHigh(columns[j], i%runs) {
				point[p.Name] = s.ranges[p.Name].Max
			}
		}
		value, err := s.solve(ctx, point, s.replication(options, i/runs))
		if err != nil {
			return fmt.Errorf("a corner of the design cannot be solved %w", err)
		}
		reading := s.read(value)
		levels[i], errs[i] = reading.level, reading.error
		return nil
	})
	if err == nil {
		err = s.checkSimulations(levels)
	}
	if err != nil {
		return nil, err
	}
	e := &effects{replications: slices.Collect(slices.Chunk(levels, runs)), error: 2 * floats.Sum(errs) / float64(len(errs))}
	means := make([]float64, runs)
	for _, replication := range e.replications {
		toEffects(replication)
		floats.AddScaled(means, 1/float64(s.replications()), replication)
	}
	e.norm = floats.Norm(means[1:], 2)
	return e, nil
}

// of returns a mask's effect, and its share of the variance.
func (e *effects) of(mask uint32) (effect Estimate, share float64) {
	replicates := make([]float64, len(e.replications))
	for i, replication := range e.replications {
		replicates[i] = replication[mask]
	}
	if effect = estimate(replicates, e.error, 1); effect.Index != 0 && e.norm > 0 {
		share = min(1, square(effect.Index/e.norm))
	}
	return effect, share
}

// addInteractions gives each pair of factors an interaction, or makes it an alias
// of the effect that has its mask. Of pairs that are aliases of each other, the
// one with the largest main effects comes first.
func (d *Design) addInteractions(main []Entry, columns []uint32, effects *effects) {
	var pairs [][2]int
	for i := range main {
		for j := i + 1; j < len(main); j++ {
			pairs = append(pairs, [2]int{i, j})
		}
	}
	weight := func(pair [2]int) float64 { return main[pair[0]].Share * main[pair[1]].Share }
	slices.SortStableFunc(pairs, func(a, b [2]int) int { return cmp.Compare(weight(b), weight(a)) })
	d.Interactions = slices.Grow(d.Interactions, len(pairs)) // so that pointers into it last
	owners := map[uint32]*Effect{}
	for i, column := range columns {
		owners[column] = main[i].Effect
	}
	for _, pair := range pairs {
		names, mask := Pair{main[pair[0]].Parameter, main[pair[1]].Parameter}, columns[pair[0]]^columns[pair[1]]
		if owner := owners[mask]; owner != nil {
			owner.Aliases = append(owner.Aliases, names)
			continue
		}
		interaction := Interaction{Parameters: names}
		interaction.Estimate, interaction.Share = effects.of(mask)
		d.Interactions = append(d.Interactions, interaction)
		owners[mask] = &d.Interactions[len(d.Interactions)-1].Effect
	}
	slices.SortStableFunc(d.Interactions, func(a, b Interaction) int { return larger(a.Estimate, b.Estimate) })
}

func (d *Design) describe() string {
	if d.Resolution == 0 {
		return fmt.Sprintf("The design is the full 2^%d, of %d runs, so no effect is aliased with another.", d.Factors, d.Runs)
	}
	aliasing := fmt.Sprintf("main effects are aliased only with interactions of %d or more factors, and those of two only with those of %d or more",
		d.Resolution-1, d.Resolution-2)
	switch d.Resolution {
	case 3:
		aliasing = "main effects are aliased with interactions of two factors, so they may be those interactions"
	case 4:
		aliasing = "main effects are aliased only with interactions of three or more factors, but interactions of two are aliased with each other"
	}
	return fmt.Sprintf("The design is a 2^(%d−%d) fraction of %d runs and resolution %d: %s.", d.Factors, len(d.Generators), d.Runs, d.Resolution, aliasing)
}
