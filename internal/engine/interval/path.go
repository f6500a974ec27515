package interval

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/nines/nines/internal/engine/boolean"
)

// Outage is a stretch of downtime.
type Outage struct{ From, To float64 }

type change struct {
	at   float64
	unit int32
}

// path draws what a system does in one window after another.
type path struct {
	*System
	random  *rand.Rand
	tracker *boolean.Tracker
	runs    []Run     // of the units that are nets
	chances []float64 // that each of the others is down
	// The window is from 0 to to. It is drawn from earlier, for the gaps that reach into it.
	from, to float64
	events   int64

	unit            int32 // being drawn
	up              []bool
	changes, sorted []change
	starts          []int32

	outages []Outage
	// structural is the downtime without the gaps.
	structural float64
}

func (s *System) newPath(window float64, seed, stream uint64) (p *path, err error) {
	n := len(s.units)
	p = &path{
		System: s, random: rand.New(rand.NewPCG(seed, stream)), tracker: s.circuit.NewTracker(s.up),
		runs: make([]Run, n), chances: make([]float64, n), up: make([]bool, n), from: -s.maxGap, to: window,
	}
	for i, unit := range s.units {
		switch unit := unit.(type) {
		case reversible:
			p.chances[i] = unit.unavailability()
		case Net:
			if p.runs[i], err = unit(p.random.Uint64()); err != nil {
				return nil, err
			}
		}
	}
	return p, nil
}

func (p *path) add(at float64) { p.changes = append(p.changes, change{at, p.unit}) }

// draw draws a window that starts in the long-run state.
func (p *path) draw() error {
	for i, chance := range p.chances {
		p.up[i] = p.random.Float64() >= chance
	}
	return p.drawAround(p.from)
}

// drawAround draws a window in which p.up is the units' state at a time.
func (p *path) drawAround(at float64) (err error) {
	p.changes = p.changes[:0]
	for i, unit := range p.units {
		if p.unit = int32(i); p.runs[i] == nil {
			p.up[i] = unit.(reversible).around(p, at, p.up[i], p.random)
		} else if p.up[i], err = p.advance(p.runs[i]); err != nil {
			return err
		}
		p.tracker.Set(i, p.up[i])
	}
	p.events += int64(len(p.changes) + len(p.units))
	p.sort()
	p.sweep()
	return nil
}

// advance takes a net through a window. A pause first keeps the windows from
// falling into step with a fixed period of the net.
func (p *path) advance(run Run) (up bool, err error) {
	_, paused, err := run(p.random.Float64()*p.to/4, func(float64) {})
	if err != nil {
		return false, err
	}
	up, events, err := run(p.to-p.from, func(at float64) { p.add(p.from + at) })
	p.events += paused + events
	return up, err
}

// sort is by buckets, since the changes are spread evenly. It is three times as
// fast as a general sort, which would take most of the time.
func (p *path) sort() {
	const maxInserted = 150
	n := len(p.changes)
	p.sorted, p.starts = slices.Grow(p.sorted[:0], n)[:n], slices.Grow(p.starts[:0], n+1)[:n+1]
	clear(p.starts)
	scale := float64(n) / (p.to - p.from)
	bucket := func(c change) int { return min(int((c.at-p.from)*scale), n-1) }
	crowded := false
	for _, c := range p.changes {
		b := bucket(c)
		p.starts[b+1]++
		crowded = crowded || p.starts[b+1] > maxInserted
	}
	for b := range n {
		p.starts[b+1] += p.starts[b]
	}
	for _, c := range p.changes {
		b := bucket(c)
		p.sorted[p.starts[b]] = c
		p.starts[b]++
	}
	if crowded {
		slices.SortFunc(p.sorted, func(a, b change) int { return cmp.Compare(a.at, b.at) })
		return
	}
	for i, c := range p.sorted {
		for ; i > 0 && p.sorted[i-1].at > c.at; i-- {
			p.sorted[i] = p.sorted[i-1]
		}
		p.sorted[i] = c
	}
}

// sweep turns the units' changes into the system's outages.
func (p *path) sweep() {
	p.outages, p.structural = p.outages[:0], 0
	wasUp, since := p.tracker.Holds(), p.from
	for _, c := range p.sorted {
		repaired := !p.up[c.unit]
		p.up[c.unit] = repaired
		p.tracker.Set(int(c.unit), repaired)
		isUp, gap := p.tracker.Holds(), 0.0
		switch gaps := &p.gaps[c.unit]; {
		case !isUp:
			if wasUp {
				since = c.at
			}
		case !wasUp:
			if p.structural += p.record(since, c.at); repaired {
				gap = gaps.Recovery
			}
		case repaired:
			gap = gaps.Failback
		default:
			gap = gaps.Failover
		}
		if wasUp = isUp; gap > 0 {
			p.record(c.at, c.at+gap)
		}
	}
	if !wasUp {
		p.structural += p.record(since, p.to)
	}
}

// record adds downtime that begins no earlier than any so far, and returns how
// much of it is in the window.
func (p *path) record(from, to float64) float64 {
	if from, to = max(from, 0), min(to, p.to); from >= to {
		return 0
	}
	if last := len(p.outages) - 1; last >= 0 && from <= p.outages[last].To {
		p.outages[last].To = max(p.outages[last].To, to)
	} else {
		p.outages = append(p.outages, Outage{from, to})
	}
	return to - from
}

// downtime is that of the window's first part.
func (p *path) downtime(until float64) (sum float64) {
	for _, o := range p.outages {
		if o.From >= until {
			break
		}
		sum += min(o.To, until) - o.From
	}
	return sum
}

// Sampler returns a function that draws the outages of one window after another,
// and counts the events so far. Each slice lasts until the next call.
func (s *System) Sampler(window float64, seed uint64) (func() (outages []Outage, events int64, err error), error) {
	if err := s.checkLength(window); err != nil {
		return nil, err
	}
	p, err := s.newPath(window, seed, 0)
	return func() ([]Outage, int64, error) {
		err := p.draw()
		return p.outages, p.events, err
	}, err
}
