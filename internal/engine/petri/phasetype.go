package petri

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/markov"
	"github.com/nines/nines/internal/engine/regen"
	"github.com/nines/nines/internal/engine/srn"
)

const (
	firstResolution = 2 // phases in a mean delay
	// maxPhaseWork limits the markings of one level times its places, which is its cost.
	maxPhaseWork = 2e8
	// minShrinkage is how much of the expected halving a level's change must show.
	minShrinkage = 1.5
)

// phaseType solves a net whose general delays are expanded into phases. Where that is an
// approximation it doubles the phases, and extrapolates each pair of levels to infinitely
// many (Richardson), until two extrapolations agree to the precision asked for.
type phaseType struct {
	model  *Model
	levels []*markovian
	last   int // the finest level of the latest Solve; 0 if that was exact
}

func (p *phaseType) level(i int) *markovian {
	if i == len(p.levels) {
		level := &markovian{cache: p.model.newCache(), queries: p.model.markovian.queries, answers: p.model.markovian.answers}
		level.structural = slices.Concat(level.structural, p.model.net.ShapeInputs())
		level.rewrite = func(game *srn.Game) (*srn.Game, error) { return game.ExpandPhases(firstResolution << i) }
		p.levels = append(p.levels, level)
	}
	return p.levels[i]
}

func (p *phaseType) explored() *space { return p.levels[p.last].space }

func (p *phaseType) Size() (states, transitions int) { return p.levels[p.last].Size() }

func (p *phaseType) Solve(ctx context.Context, inputs []float64, options *engine.Options, answers []engine.Answer) error {
	game, err := p.model.net.Bind(inputs)
	if err != nil {
		return err
	}
	p.last = 0
	if approximated := game.Approximated(); approximated == nil {
		err = p.level(0).Solve(ctx, inputs, options, answers)
	} else if err = p.refine(ctx, inputs, options, answers); err == nil {
		p.warn(approximated, options)
	}
	for i := range answers {
		answers[i].Method = string(engine.PhaseType) + ", " + answers[i].Method
	}
	return err
}

func (p *phaseType) refine(ctx context.Context, inputs []float64, options *engine.Options, answers []engine.Answer) error {
	var levels [][]engine.Answer
	within, reached := *options, math.Inf(1)
	for ; ; p.last++ {
		fine := make([]engine.Answer, len(answers))
		err := p.level(p.last).Solve(ctx, inputs, &within, fine)
		if _, tooLarge := errors.AsType[*sizeError](err); p.last > 0 && (tooLarge || errors.Is(err, srn.ErrTooManyPhases) || errors.Is(err, markov.ErrTooLarge)) {
			return unsettled(options.Precision, reached, err)
		} else if err != nil {
			return err
		}
		if levels = append(levels, fine); p.last >= 2 {
			if reached = extrapolate(levels[p.last-2], levels[p.last-1], fine, answers); reached <= options.Precision {
				return nil
			}
		}
		within.MaxStates = min(options.MaxStates, maxPhaseWork/(2*len(p.explored().layout.fields)))
	}
}

func unsettled(wanted, reached float64, cause error) error {
	state := "cannot tell its error"
	if reached < 1 {
		state = fmt.Sprintf("has an error of about %.2g%%, over the precision of %g%%", 100*reached, 100*wanted)
	}
	// The cause is not wrapped, for raising a limit is not the remedy.
	return fmt.Errorf("the phase-type expansion %s, and cannot be made finer (%s); use the method %q", state, cause.Error(), engine.Auto)
}

// extrapolate sets the answers from three levels, and returns their largest relative error.
func extrapolate(coarse, middle, fine, answers []engine.Answer) (worst float64) {
	for i, a := range fine {
		before, change := middle[i].Value-coarse[i].Value, a.Value-middle[i].Value
		if answers[i] = a; a.Value == middle[i].Value && a.Value == coarse[i].Value {
			continue
		}
		// The extrapolations differ by 2 * change - before. That may be small by chance.
		answers[i].Value += change
		answers[i].Error = max(math.Abs(2*change-before), math.Abs(change)/8) + 2*a.Error + middle[i].Error
		relative := answers[i].Error / math.Abs(answers[i].Value)
		settling := before/change >= minShrinkage || math.Abs(before)+math.Abs(change) <= 1e-8*math.Abs(a.Value)
		if !settling || math.IsNaN(relative) {
			relative = math.Inf(1)
		}
		worst = max(worst, relative)
	}
	return worst
}

func (p *phaseType) warn(approximated []*srn.Rule, options *engine.Options) {
	var names []string
	discrete := 0
	for _, r := range approximated {
		names = append(names, r.Name)
		if d, err := r.Delay(nil); err == nil && regen.IsDiscrete(d) {
			discrete++
		}
	}
	options.Warnf("phases approximate the delays of %s; the error is estimated from up to %d phases in a mean delay",
		strings.Join(names, ", "), firstResolution<<p.last)
	if discrete > 1 {
		options.Warnf("phases cannot keep fixed delays in step or break their ties, and the error leaves that out")
	}
}

func (p *phaseType) Backward(ctx context.Context, inputs, weights []float64, options *engine.Options, gradient []float64) error {
	shares := []float64{1}
	if p.last > 0 {
		shares = []float64{2, -1}
	}
	for i, share := range shares {
		// The levels share their queries, which remember only the latest.
		level := p.levels[p.last-i]
		if err := level.queries.Solve(ctx, level.space, inputs, options, make([]engine.Answer, len(weights))); err != nil {
			return err
		}
		if err := level.Backward(ctx, inputs, floats.ScaleTo(make([]float64, len(weights)), share, weights), options, gradient); err != nil {
			return err
		}
	}
	for _, slot := range p.model.net.ShapeInputs() {
		gradient[slot] = math.NaN()
	}
	return nil
}
