package interval

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/boolean"
)

// maxUnits bounds the units of a system, with every copy counted.
const maxUnits = 100_000

// Part is a Unit, or else a structure over other parts. Each use of a part is an
// independent copy.
type Part struct {
	Unit  Unit
	Parts []*Part
	// Wire adds the structure to a circuit, given the signal of each of Parts.
	Wire func(c *boolean.Circuit, parts []boolean.Signal) (boolean.Signal, error)
	// Gaps, unless nil, has an entry for each of Parts. Only those of a system's
	// top part count, and only for parts that are units.
	Gaps []Gaps
}

// Gaps are the downtimes that follow a unit's events, beyond what the structure gives.
type Gaps struct {
	// Failover follows a failure that the system survives, and Failback its repair.
	// Recovery follows a repair that ends an outage.
	Failover, Failback, Recovery float64
}

// Unit goes up and down independently of all else: a Renewal, a Chain or a Net.
type Unit interface {
	// rate is how many events a time unit it takes to simulate, if that is known.
	rate() float64
}

// Source is a compiled model that can be a unit, at some inputs. It must have been
// compiled for its availability.
type Source interface {
	Unit(ctx context.Context, inputs []float64, options *engine.Options) (Unit, error)
}

// reversible is a unit whose long-run state is known, and whose past can be drawn
// as well as its future.
type reversible interface {
	Unit
	unavailability() float64
	// around adds to p the changes in its window, given the state at a time in
	// it, and returns the state at the window's start.
	around(p *path, at float64, up bool, random *rand.Rand) (upAtStart bool)
}

// Net is a unit that can only be run forwards. It returns a run that has warmed up.
type Net func(seed uint64) (Run, error)

// Run goes on for a length of time, and reports the time of each change between up
// and down. It returns the state before them, and the events that it took.
type Run func(length float64, changed func(at float64)) (upAtStart bool, events int64, err error)

func (Net) rate() float64 { return 0 }

// System is up or down by a function of its units.
type System struct {
	units   []Unit
	gaps    []Gaps // of each unit
	maxGap  float64
	circuit *boolean.Circuit
	up      boolean.Signal
}

// NewSystem lays out a part and all under it.
func NewSystem(top *Part) (*System, error) {
	count := top.count(map[*Part]int{})
	if count > maxUnits {
		return nil, fmt.Errorf("with every copy counted, it has more than the limit of %d blocks", maxUnits)
	}
	s := &System{circuit: boolean.NewCircuit(count), gaps: make([]Gaps, count)}
	var err error
	s.up, err = s.add(top, true)
	return s, err
}

func (p *Part) count(known map[*Part]int) int {
	if p.Unit != nil {
		return 1
	}
	if _, done := known[p]; !done {
		total := 0
		for _, part := range p.Parts {
			total = min(total+part.count(known), maxUnits+1)
		}
		known[p] = total
	}
	return known[p]
}

func (s *System) add(p *Part, top bool) (signal boolean.Signal, err error) {
	if p.Unit != nil {
		s.units = append(s.units, p.Unit)
		return s.circuit.Variable(len(s.units) - 1), nil
	}
	if p.Wire == nil {
		return signal, errors.New("a part has neither a unit nor a structure")
	}
	signals := make([]boolean.Signal, len(p.Parts))
	for i, part := range p.Parts {
		if signals[i], err = s.add(part, false); err != nil {
			return signal, err
		}
		if top && p.Gaps != nil && part.Unit != nil {
			g := p.Gaps[i]
			s.gaps[len(s.units)-1], s.maxGap = g, max(s.maxGap, g.Failover, g.Failback, g.Recovery)
		}
	}
	return p.Wire(s.circuit, signals)
}
