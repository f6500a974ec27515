package markov

import (
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/nines/nines/internal/engine/hugepage"
)

const (
	arcsPerPart   = 200_000 // the least work that is worth a goroutine of its own
	maxParts      = 8
	sweepsPerStep = 3 // between accelerations, each of which costs about one
)

// sweeper improves the Poisson equation's h by Gauss-Seidel sweeps. The states
// are cut into parts that are swept at the same time, each seeing the others
// as they were before the sweep, so the result never depends on timing.
type sweeper struct {
	graph    *Graph
	rates    []float64
	parts    []part
	reward   []float64
	h        []float64
	backward bool // from the last state to the first
	relaxed  relaxation

	// A wrong mean makes all of h drift. Gauges measure the drift where the chain
	// spends its time, which corrects the mean.
	gauges  []gauge
	sojourn float64    // a typical time in a state, which gives the mean the units of h
	mean    [2]float64 // before and after a step, times sojourn
}

// part is a range of pages, with its own copy of all the h that it reads.
type part struct {
	pages    []page
	from, to int
	window   []float64
	offset   int     // the state of window[0]
	change   float64 // the greatest in the last step
}

func (p *part) own() []float64 { return p.window[p.from-p.offset : p.to-p.offset] }

type gauge struct {
	part, state int
	weight      float64
}

// partsFor returns how many goroutines should share a pass over g.
func partsFor(r run, g *Graph) int {
	return max(1, min(r.options.Workers, maxParts, g.arcs/arcsPerPart, len(g.pages)))
}

func newSweeper(it *iterative, parts int) *sweeper {
	g := it.graph
	s := &sweeper{graph: g, rates: it.rates, backward: it.backward, relaxed: newRelaxation(g.states)}
	// A state costs about as much as four arcs.
	total, done, first := g.arcs+4*g.states, 0, 0
	for i, p := range g.pages {
		if done += len(p.arcs) + 4*(len(p.first)-1); done >= total*(len(s.parts)+1)/parts {
			s.parts = append(s.parts, part{pages: g.pages[first : i+1], from: first * pageStates, to: min((i+1)*pageStates, g.states)})
			first = i + 1
		}
	}
	inParallel(len(s.parts), func(i int) {
		p := &s.parts[i]
		p.open()
		s.relaxed.choose(it, p.from, p.to)
	})
	s.placeGauges()
	return s
}

func (p *part) open() {
	low, high := uint32(p.from), uint32(p.to-1)
	for _, page := range p.pages {
		for _, arc := range page.arcs {
			low, high = min(low, arc.To), max(high, arc.To)
		}
	}
	p.offset, p.window = int(low), hugepage.Make[float64](int(high-low+1))
}

func (s *sweeper) partOf(state int) int {
	return sort.Search(len(s.parts), func(i int) bool { return s.parts[i].to > state })
}

// placeGauges samples a random walk. Over a sweep, the error in the mean is the
// sum of each state's change in h times its flow to states not yet swept,
// less what its relaxation foresees. The walk's estimate of those flows decides
// only how fast the iteration converges.
func (s *sweeper) placeGauges() {
	random, time := rand.New(rand.NewPCG(1, 2)), 0.0
	s.gauges = s.gauges[:0]
	samples := 0
	steps := min(1<<16, 256+8*s.graph.states)
	for step, state := 0, 0; step < steps; step++ {
		row := s.graph.Row(state)
		exit := exitRate(row, s.rates)
		if step >= steps/4 && random.IntN(8) == 0 {
			g := gauge{part: s.partOf(state), state: state, weight: 1/float64(s.relaxed.factors[state]) - 1}
			samples++
			for _, arc := range row {
				if to, p := int(arc.To), &s.parts[g.part]; to > state != s.backward || to < p.from || to >= p.to {
					g.weight += s.rates[arc.Class] / exit
				}
			}
			s.gauges, time = append(s.gauges, g), time+1/exit
		}
		state = int(drawArc(row, s.rates, random.Float64()*exit).To)
	}
	slices.SortFunc(s.gauges, func(a, b gauge) int { return a.state - b.state })
	for i := range s.gauges {
		s.gauges[i].weight /= time
	}
	s.sojourn = time / float64(samples)
}

// gauged returns the weighted change in h at the gauges since the step began.
func (s *sweeper) gauged() (sum float64) {
	for _, g := range s.gauges {
		p := &s.parts[g.part]
		sum += g.weight * (p.window[g.state-p.offset] - s.h[g.state])
	}
	return sum
}

func (s *sweeper) begin(reward, h []float64) []segment {
	s.reward, s.h, s.mean = reward, h, [2]float64{}
	s.relaxed.begin()
	var unknowns []segment
	for i := range s.parts {
		p := &s.parts[i]
		unknowns = append(unknowns, segment{h[p.from:p.to], p.own()})
	}
	return append(unknowns, segment{s.mean[:1], s.mean[1:]})
}

func (s *sweeper) improve(r run) (mean, residual float64, err error) {
	mean = s.mean[0] / s.sojourn
	start := mean
	for sweep := range sweepsPerStep {
		if sweep > 0 && len(s.parts) > 1 {
			inParallel(len(s.parts), s.exchange)
		}
		inParallel(len(s.parts), func(i int) {
			p := &s.parts[i]
			if sweep == 0 {
				copy(p.window, s.h[p.offset:])
			}
			p.sweep(s.rates, s.reward, s.relaxed.factors, mean, s.backward)
			if sweep == sweepsPerStep-1 {
				p.change = greatestGap(p.own(), s.h[p.from:p.to])
			}
		})
		mean = start + s.gauged()
	}
	s.mean[1] = mean * s.sojourn
	for i := range s.parts {
		residual = max(residual, s.parts[i].change/s.sojourn)
	}
	return mean, residual, r.ctx.Err()
}

func (s *sweeper) retreats(residual float64) bool {
	if !s.relaxed.abandons(residual) {
		return false
	}
	s.placeGauges()
	return true
}

func greatestGap(x, y []float64) float64 {
	var low, high float64
	for i, v := range x[:len(y)] {
		if gap := v - y[i]; gap < low {
			low = gap
		} else if gap > high {
			high = gap
		}
	}
	return max(-low, high)
}

// exchange brings the other parts' states in a part's window up to date.
func (s *sweeper) exchange(i int) {
	p := &s.parts[i]
	for j := range s.parts {
		other := &s.parts[j]
		if from, to := max(other.from, p.offset), min(other.to, p.offset+len(p.window)); j != i && from < to {
			copy(p.window[from-p.offset:], other.window[from-other.offset:to-other.offset])
		}
	}
}

func (p *part) sweep(rates, reward []float64, factors []float32, mean float64, backward bool) {
	for step := range p.pages {
		i := inOrder(step, len(p.pages), backward)
		from := p.from + i*pageStates
		states := len(p.pages[i].first) - 1
		own := p.window[from-p.offset:][:states]
		if backward {
			p.pages[i].sweepDown(rates, reward[from:], own, p.window, factors[from:], uint32(p.offset), mean)
		} else {
			p.pages[i].sweepUp(rates, reward[from:], own, p.window, factors[from:], uint32(p.offset), mean)
		}
	}
}

// inOrder returns which of n things a sweep visits at a step.
func inOrder(step, n int, backward bool) int {
	if backward {
		return n - 1 - step
	}
	return step
}

// sweepUp updates own, which is the part of h for the states of a page. Nearly
// all the time of a large solve is spent here or in sweepDown, so each is as
// lean as can be.
func (p *page) sweepUp(rates, reward, own, h []float64, factors []float32, offset uint32, mean float64) {
	ends, arcs, k := p.first[1:][:len(own)], p.arcs, uint(0)
	factors = factors[:len(own)]
	for i, sum := range reward[:len(own)] {
		sum -= mean
		exit := 0.0
		for row := arcs[:ends[i]]; k < uint(len(row)); k++ {
			rate := rates[row[k].Class]
			sum, exit = sum+rate*h[row[k].To-offset], exit+rate
		}
		factor := float64(factors[i])
		own[i] = sum*(factor/exit) + (1-factor)*own[i] // the division need not wait for the sum
	}
}

// sweepDown reads each row backwards too, so that the arcs are one stream.
func (p *page) sweepDown(rates, reward, own, h []float64, factors []float32, offset uint32, mean float64) {
	starts, arcs, k := p.first[:len(own)], p.arcs, len(p.arcs)-1
	reward, factors = reward[:len(own)], factors[:len(own)]
	for i := len(own) - 1; i >= 0; i-- {
		sum, exit := reward[i]-mean, 0.0
		for start := int(starts[i]); k >= start; k-- {
			arc := arcs[k]
			rate := rates[arc.Class]
			sum, exit = sum+rate*h[arc.To-offset], exit+rate
		}
		factor := float64(factors[i])
		own[i] = sum*(factor/exit) + (1-factor)*own[i]
	}
}
