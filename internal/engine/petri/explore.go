package petri

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/keyset"
	"github.com/nines/nines/internal/engine/markov"
	"github.com/nines/nines/internal/engine/srn"
)

const (
	firstGuess  = 4      // bits for a place with no bound, doubled whenever one overflows
	firstProbe  = 10_000 // markings, at which to look for endless growth
	reportEvery = 20_000 // markings
)

// plan says which state space to build.
type plan struct {
	game    *srn.Game
	inputs  []float64
	options *engine.Options
	watched []int // the transitions whose throughput is wanted

	// withIdle also follows firings whose speed is 0 but has a derivative, since
	// that derivative depends on where they lead.
	withIdle bool
	// withLog keeps each firing apart, in the space's log.
	withLog bool
}

func (p *plan) followsIdle(f srn.Firing, marking []int32) bool {
	return p.withIdle && hasDerivative(&p.game.Rules[f.Rule], p.inputs, marking)
}

// sizeError says why a net has no state space within the limits.
type sizeError struct {
	reason    string
	unbounded bool
	partial   *tape // of the markings that were found, if they were too many
}

// holdsAt reports whether the same markings would be found at other rates.
func (e *sizeError) holdsAt(inputs []float64) bool {
	var marking []int32
	return e.partial != nil && e.partial.forward(inputs, make([]float64, e.partial.nodes.Len()), &marking)
}

func (e *sizeError) Error() string { return e.reason }

// explore builds the chain on the tangible markings, in breadth-first order.
// That order, and so every digit of an answer, is the same on any number of cores.
func explore(ctx context.Context, p *plan) (*space, error) {
	conservation := p.game.Conservation()
	for guess := firstGuess; ; guess *= 2 {
		e := newExplorer(ctx, p, newLayout(conservation.Bounds, p.game.Initial, guess))
		e.bounded = len(conservation.Uncovered) == 0
		err := e.run()
		overflow, again := errors.AsType[overflowError](err)
		switch {
		case err == nil:
			return e.finish(), nil
		case !again:
			return nil, err
		case e.layout.fields[overflow.place].maxCount == srn.MaxTokens:
			return nil, &sizeError{reason: fmt.Sprintf("%s can hold more than %d tokens", p.game.Place(overflow.place), srn.MaxTokens)}
		}
		if err := e.probe(); err != nil {
			return nil, err
		}
	}
}

type explorer struct {
	*space
	*plan
	ctx        context.Context
	graph      writer
	vanishing  vanishing
	counter    []int // for each rule, its index in watched, or -1
	bounded    bool  // by the net's structure
	nextProbe  int   // the number of markings at which to look again for endless growth
	lastReport int   // the number of markings at the latest report of progress
	marking    []int32
}

func newExplorer(ctx context.Context, p *plan, l *layout) *explorer {
	e := &explorer{ctx: ctx, plan: p, nextProbe: firstProbe, space: &space{
		rules: p.game, layout: l, tangible: keyset.New(l.words), tape: newTape(p.game, l),
		transitions: p.watched, firings: make([][]node, len(p.watched)),
	}}
	e.graph.concurrent = p.options.Workers > 1
	e.vanishing = vanishing{explorer: e, markings: keyset.New(l.words)}
	for i := range p.game.Rules {
		e.counter = append(e.counter, slices.Index(p.watched, p.game.Rules[i].Origin))
	}
	return e
}

func (e *explorer) run() error {
	if err := e.start(); err != nil {
		return err
	}
	batches := &pipeline{plan: e.plan, layout: e.layout, markings: e.tangible}
	defer batches.close()
	defer e.graph.close()
	state := 0
	for b := batches.next(nil); b != nil; b = batches.next(b) {
		if b.err != nil {
			return b.err
		}
		if err := e.addRows(b, state); err != nil {
			return err
		}
		state += len(b.ends)
		if err := e.checkLimits(); err != nil {
			return err
		}
	}
	return nil
}

// start finds the initial distribution.
func (e *explorer) start() error {
	key := e.layout.pack(e.game.Initial)
	state, outcomes, err := e.reach(key, keyset.Hash(key))
	if outcomes == nil {
		outcomes = []outcome{{state, one}}
	}
	for _, o := range outcomes {
		if o.column < counterColumn {
			e.initial = append(e.initial, o)
		}
	}
	return err
}

// reach returns the number of a tangible marking, or the outcomes of a vanishing one.
func (e *explorer) reach(key []uint64, hash uint32) (uint32, []outcome, error) {
	if state, found := e.tangible.Find(key, hash); found {
		return state, nil, nil
	}
	if len(e.game.Immediates) == 0 {
		return e.tangible.Add(key, hash), nil, nil
	}
	return e.vanishing.reach(key, hash)
}

func (e *explorer) addRows(b *batch, state int) error {
	e.tangible.Prefetch(b.misses)
	words, i := e.layout.words, 0
	for row, end := range b.ends {
		for w := range e.firings {
			e.firings[w] = append(e.firings[w], zero)
		}
		source, alive := b.sources[row*words:][:words], false
		for ; i < end; i++ {
			alive = alive || b.firings[i].Speed > 0
			if err := e.addFiring(state+row, source, b, i); err != nil {
				return err
			}
		}
		if !alive {
			if e.deadlocks++; e.deadlocks == 1 {
				e.firstDeadlock = state + row
			}
		}
		e.graph.endRow()
	}
	return nil
}

func (e *explorer) addFiring(state int, source []uint64, b *batch, i int) error {
	f := b.firings[i]
	rate := e.tape.speed(f, source)
	if f.Speed == 0 {
		if e.marking = e.layout.unpack(source, e.marking); !e.followsIdle(f, e.marking) {
			return nil
		}
	}
	if w := e.counter[f.Rule]; w >= 0 {
		e.record(state, f.Rule, outcome{counterColumn + uint32(w), rate})
	}
	if to := b.states[i]; to != unknown {
		e.record(state, f.Rule, outcome{to, rate})
		return nil
	}
	to, outcomes, err := e.reach(b.targets[i*len(source):][:len(source)], b.hashes[i])
	if err != nil {
		return err
	}
	if outcomes == nil {
		e.record(state, f.Rule, outcome{to, rate})
	}
	for _, o := range outcomes {
		e.record(state, f.Rule, outcome{o.column, e.tape.mul(rate, o.value)})
	}
	return nil
}

// record adds a flow out of a state, by a timed rule.
func (e *explorer) record(state int, rule int32, flow outcome) {
	if e.withLog {
		e.log = append(e.log, logged{uint32(state), rule, flow})
	}
	if flow.column < counterColumn {
		e.graph.add(flow.column, flow.value)
	} else {
		w := flow.column - counterColumn
		e.firings[w][state] = e.tape.add(e.firings[w][state], flow.value)
	}
}

// checkLimits is called after each bounded piece of work.
func (e *explorer) checkLimits() error {
	found := e.tangible.Len() + e.vanishing.markings.Len()
	if e.tangible.Len() > e.maxStates() {
		return e.tooMany()
	}
	bytes := e.graph.bytes + e.tangible.Bytes() + e.tape.bytes() + e.vanishing.bytes() + 4*int64(len(e.firings)*e.tangible.Len()+4*len(e.log))
	if bytes > e.options.MaxMemory || max(found, e.tape.nodes.Len(), len(e.vanishing.outcomes)) > maxMarkings {
		return e.tooLarge(fmt.Sprintf("the net's state space passes the memory limit of %d MB, at %d markings", e.options.MaxMemory>>20, found))
	}
	if found >= e.nextProbe {
		e.nextProbe *= 4
		if err := e.probe(); err != nil {
			return err
		}
		if count := e.tangible.Len(); count >= minCensus && count < e.maxStates()/2 && !e.withIdle && outnumbers(e.ctx, e.space, e.maxStates()) {
			return e.tooMany()
		}
	}
	if found-e.lastReport >= reportEvery {
		e.lastReport = found
		e.options.Report(engine.Progress{Stage: "exploring", Done: int64(e.tangible.Len()), Unit: "markings"})
	}
	return e.ctx.Err()
}

func (e *explorer) maxStates() int { return min(e.options.MaxStates, maxMarkings) }

func (e *explorer) tooMany() error {
	return e.tooLarge(fmt.Sprintf("the net has more than the limit of %d tangible markings", e.maxStates()))
}

// tooLarge prefers to say that the net is unbounded, where that can be shown.
func (e *explorer) tooLarge(reason string) error {
	if err := e.probe(); err != nil {
		return err
	}
	return &sizeError{reason: reason, partial: e.tape}
}

// probe looks for endless growth, from the initial marking and from the latest.
func (e *explorer) probe() error {
	if e.bounded || e.withIdle {
		return nil
	}
	starts := [][]int32{e.game.Initial}
	for _, t := range []*keyset.Table{e.tangible, e.vanishing.markings} {
		if t.Len() > 0 {
			starts = append(starts, e.layout.unpack(t.Key(t.Len()-1), nil))
		}
	}
	return findGrowth(e.ctx, e.game, starts, e.maxStates())
}

func (e *explorer) finish() *space {
	s := e.space
	s.tangible.Freeze()
	s.tape.freeze()
	s.vanishingMarkings = e.vanishing.markings
	s.vanishingMarkings.Freeze()
	s.chain = markov.Chain{
		Graph: e.graph.builder.Graph(), Rates: make([]float64, s.tape.nodes.Len()), Initial: make([]markov.Start, len(s.initial)),
	}
	return s
}
