package petri

import (
	"math"

	"github.com/nines/nines/internal/engine/keyset"
	"github.com/nines/nines/internal/engine/srn"
)

// batch is a run of tangible markings and the timed firings out of them.
// Batches are expanded on other cores, with a view of the markings known so far,
// while the explorer numbers the new markings that earlier ones lead to.
type batch struct {
	sources []uint64 // packed markings
	ends    []int    // of each source's firings
	firings []srn.Firing
	targets []uint64 // the packed marking after each firing
	hashes  []uint32 // of targets
	states  []uint32 // the number of each target, or unknown
	misses  []uint32 // the hashes of the unknown ones
	known   keyset.Table
	err     error
	done    chan struct{}

	marking []int32
	changes []srn.Tokens
}

const unknown = math.MaxUint32

// lookahead is the number of keys that are fetched from memory together.
const lookahead = 128

func (b *batch) expand(p *plan, l *layout) {
	b.ends, b.firings, b.targets, b.hashes = b.ends[:0], b.firings[:0], b.targets[:0], b.hashes[:0]
	for at := 0; at < len(b.sources) && b.err == nil; at += l.words {
		b.err = b.expandMarking(p, l, b.sources[at:][:l.words])
	}
	b.states, b.misses = b.states[:0], b.misses[:0]
	for i, hash := range b.hashes {
		if i%lookahead == 0 {
			b.known.Prefetch(b.hashes[i:min(i+lookahead, len(b.hashes))])
		}
		state, found := b.known.Find(b.targets[i*l.words:][:l.words], hash)
		if !found {
			state, b.misses = unknown, append(b.misses, hash)
		}
		b.states = append(b.states, state)
	}
}

func (b *batch) expandMarking(p *plan, l *layout, source []uint64) (err error) {
	b.marking = l.unpack(source, b.marking)
	first := len(b.firings)
	if b.firings, err = p.game.Race(b.marking, b.firings); err != nil {
		return err
	}
	b.ends = append(b.ends, len(b.firings))
	for _, f := range b.firings[first:] {
		b.targets = append(b.targets, source...)
		target := b.targets[len(b.targets)-len(source):]
		if f.Speed > 0 || p.followsIdle(f, b.marking) {
			changes, err := p.game.Rules[f.Rule].Changes(b.marking, &b.changes)
			if err != nil {
				return err
			}
			if err := l.apply(target, b.marking, changes); err != nil {
				return err
			}
		}
		b.hashes = append(b.hashes, keyset.Hash(target))
	}
	return nil
}

// pipeline hands out batches to be expanded, and takes them back in order.
type pipeline struct {
	plan     *plan
	layout   *layout
	markings *keyset.Table
	issued   int // markings given to batches
	pending  []*batch
	spare    []*batch
	work     chan *batch
}

// A batch is large enough to be worth handing over, and small enough to stay in cache.
const (
	minBatch, maxBatch = 16, 512 // markings
	batchWords         = 1 << 17 // that its targets take if every rule is enabled
	maxPending         = 8
)

// next returns the next expanded batch, or nil when no marking is left. The
// caller must be done with the one before.
func (p *pipeline) next(previous *batch) *batch {
	if previous != nil {
		p.spare = append(p.spare, previous)
	}
	size := max(minBatch, min(maxBatch, batchWords/(p.layout.words*max(1, len(p.plan.game.Rules)))))
	for p.plan.options.Workers > 1 && len(p.pending) < maxPending && p.markings.Len()-p.issued >= size {
		p.share(p.take(size))
	}
	if len(p.pending) > 0 {
		b := p.pending[0]
		p.pending = append(p.pending[:0], p.pending[1:]...)
		p.await(b)
		return b
	}
	if p.issued == p.markings.Len() {
		return nil
	}
	b := p.take(min(size, p.markings.Len()-p.issued))
	b.expand(p.plan, p.layout)
	return b
}

// await expands other batches, rather than sleep, until b is done.
func (p *pipeline) await(b *batch) {
	for {
		select {
		case <-b.done:
			return
		default:
		}
		select {
		case <-b.done:
			return
		case other := <-p.work:
			p.run(other)
		}
	}
}

func (p *pipeline) run(b *batch) {
	b.expand(p.plan, p.layout)
	b.done <- struct{}{}
}

func (p *pipeline) take(count int) *batch {
	var b *batch
	if n := len(p.spare); n > 0 {
		b, p.spare = p.spare[n-1], p.spare[:n-1]
	} else {
		b = &batch{done: make(chan struct{}, 1)}
	}
	b.sources = append(b.sources[:0], p.markings.Keys(p.issued, count)...)
	b.known = *p.markings
	p.issued += count
	return b
}

func (p *pipeline) share(b *batch) {
	if p.work == nil {
		p.work = make(chan *batch, maxPending)
		for range min(p.plan.options.Workers-1, maxPending) {
			go func() {
				for b := range p.work {
					p.run(b)
				}
			}()
		}
	}
	p.pending = append(p.pending, b)
	p.work <- b
}

// close waits for the batches under way, and ends the goroutines.
func (p *pipeline) close() {
	for _, b := range p.pending {
		p.await(b)
	}
	if p.work != nil {
		close(p.work)
	}
}
