package prism

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/keyset"
	"github.com/nines/nines/internal/engine/markov"
	"github.com/nines/nines/internal/model/expr"
)

const (
	// A batch ends at either of these sizes.
	batchStates, batchTransitions = 4096, 1 << 16
	// minOverlap is the fewest waiting states that are worth a second goroutine.
	minOverlap = 256
	// maxInitialTries bounds the search for the states that satisfy init ... endinit.
	maxInitialTries = 200_000_000
)

func tooLargef(format string, args ...any) error {
	return fmt.Errorf("%w: %s", markov.ErrTooLarge, fmt.Sprintf(format, args...))
}

// batch is the transitions out of some states in a row.
type batch struct {
	targets []uint64
	classes []class
	hashes  []uint32
	ends    []int // of each state's transitions
	err     error
}

// explore finds the reachable states, breadth first. One goroutine lists a
// batch's transitions while another numbers the targets of the batch before.
func explore(ctx context.Context, p *program, inputs []float64, options *engine.Options) (*space, error) {
	l, err := newLayout(p.variables, inputs)
	if err != nil {
		return nil, err
	}
	s := &space{generator: newGenerator(p, l, inputs), states: keyset.New(l.words)}
	if err := s.addInitial(ctx, options); err != nil {
		return nil, err
	}
	var graph markov.Builder
	listed, next := &batch{}, &batch{}
	for expanded := 0; expanded < s.states.Len() || len(listed.ends) > 0; listed, next = next, listed {
		waiting := min(s.states.Len()-expanded, batchStates)
		sources := s.states.Keys(expanded, waiting) // adding a key changes no earlier one
		var group sync.WaitGroup
		if waiting >= minOverlap && options.Workers > 1 {
			group.Go(func() { s.list(sources, next) })
		} else {
			s.list(sources, next)
		}
		s.number(listed, expanded-len(listed.ends), &graph)
		group.Wait()
		if expanded += len(next.ends); next.err != nil {
			return nil, next.err
		}
		if err := s.checkLimits(ctx, graph.Bytes(), options); err != nil {
			return nil, err
		}
	}
	s.states.Freeze()
	s.chain.Graph, s.chain.Rates, s.chain.Discrete = graph.Graph(), s.rates.values, p.discrete
	return s, nil
}

func (g *generator) list(sources []uint64, b *batch) {
	words := g.layout.words
	g.targets, g.classes, g.labels, b.ends, b.hashes = b.targets[:0], b.classes[:0], g.labels[:0], b.ends[:0], b.hashes[:0]
	for ; len(sources) > 0 && len(g.classes) < batchTransitions && b.err == nil; sources = sources[words:] {
		b.err = g.expand(sources[:words])
		b.ends = append(b.ends, len(g.classes))
	}
	b.targets, b.classes, g.targets, g.classes = g.targets, g.classes, nil, nil
	for i := range b.classes {
		b.hashes = append(b.hashes, keyset.Hash(b.targets[i*words:][:words]))
	}
}

// number adds a batch, whose states are numbered from first, to the graph.
func (s *space) number(b *batch, first int, graph *markov.Builder) {
	const lookahead = 64
	words, i := s.layout.words, 0
	for k, end := range b.ends {
		if i == end {
			if s.deadlocks++; s.deadlocks == 1 {
				s.firstDeadlock = first + k
			}
		}
		for ; i < end; i++ {
			if i%lookahead == 0 {
				s.states.Prefetch(b.hashes[i:min(i+lookahead, len(b.hashes))])
			}
			key := b.targets[i*words:][:words]
			target, found := s.states.Find(key, b.hashes[i])
			if !found {
				target = s.states.Add(key, b.hashes[i])
			}
			graph.Add(target, b.classes[i])
		}
		graph.EndState()
	}
}

func (s *space) checkLimits(ctx context.Context, graphBytes int64, options *engine.Options) error {
	if s.states.Len() > options.MaxStates {
		return tooLargef("it has more than %d states, which is the limit (--max-states)", options.MaxStates)
	}
	if graphBytes+s.states.Bytes()+s.rates.bytes() > options.MaxMemory {
		return tooLargef("its first %d states take more than %d MB, which is the limit (--max-memory)", s.states.Len(), options.MaxMemory>>20)
	}
	options.Report(engine.Progress{Stage: "exploring", Done: int64(s.states.Len()), Unit: "states"})
	return ctx.Err()
}

func (s *space) addInitial(ctx context.Context, options *engine.Options) error {
	state := make([]int32, len(s.variables))
	for i, v := range s.variables {
		f := &s.layout.fields[i]
		if v.low == nil && s.initial != nil {
			return v.pos.Errorf("%s needs a range, since init ... endinit gives the initial states", v.name)
		}
		var err error
		if v.initial != nil {
			state[i], err = integer(v.initial, s.inputs)
		} else if v.low != nil {
			state[i] = f.low
		}
		if err != nil {
			return err
		}
		if state[i] < f.low || state[i] > f.high {
			return v.pos.Errorf("%s starts at %d, outside its range [%d..%d]", v.name, state[i], f.low, f.high)
		}
	}
	if s.initial == nil {
		s.states.Number(s.layout.pack(state))
	} else if err := s.searchInitial(ctx, state, options); err != nil {
		return err
	}
	for i := range s.states.Len() {
		s.chain.Initial = append(s.chain.Initial, markov.Start{State: i, Probability: 1 / float64(s.states.Len())})
	}
	return nil
}

// searchInitial tries each variable's values in turn, and backtracks as soon as
// a conjunct of init ... endinit is false. State holds each variable's lowest.
func (s *space) searchInitial(ctx context.Context, state []int32, options *engine.Options) error {
	isFalse := func(p *expr.Program) bool { return p.Eval(s.inputs, state) != 1 }
	for v, tries := 0, 1; v >= 0; tries++ {
		if tries > maxInitialTries {
			return s.initial.Pos().Errorf("finding the initial states takes more than the limit of %d tries", maxInitialTries)
		}
		if tries%batchStates == 0 {
			if err := s.checkLimits(ctx, 0, options); err != nil {
				return err
			}
		}
		if holds := !slices.ContainsFunc(s.conjuncts[v], isFalse); holds && v < len(state)-1 {
			v++
			continue
		} else if holds {
			s.states.Number(s.layout.pack(state))
		}
		for ; v >= 0 && state[v] == s.layout.fields[v].high; v-- {
			state[v] = s.layout.fields[v].low
		}
		if v >= 0 {
			state[v]++
		}
	}
	if s.states.Len() == 0 {
		return s.initial.Pos().Errorf("no state satisfies init ... endinit")
	}
	return nil
}
