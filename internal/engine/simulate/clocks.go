package simulate

import (
	"math"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/engine/srn"
)

// maxServers is the most busy servers of a general rule.
const maxServers = 1_000_000

// setClocks brings the timed rules up to date with a tangible marking.
func (w *walker) setClocks() error {
	for _, rule := range w.staleTimed {
		r := &w.rules[rule]
		r.stale = false
		speed, err := w.speed(rule)
		if err != nil {
			return err
		}
		if r.timing == srn.Exponential {
			w.setRate(rule, speed)
		} else if err := w.startServers(rule, int(speed)); err != nil {
			return err
		}
	}
	w.staleTimed = w.staleTimed[:0]
	return nil
}

// setRate carries what is left of an exponential delay over to a new rate, even
// to 0. That changes no distribution, and makes each firing take exactly one
// draw, which keeps runs at nearby inputs in step (Anderson 2007).
func (w *walker) setRate(rule int32, rate float64) {
	r := &w.rules[rule]
	if rate == r.speed {
		return
	}
	// A time too far off for a float64 has lost its work, but is sure not to have used any.
	if due := w.calendar.due(rule); r.speed > 0 && due <= math.MaxFloat64 {
		r.work = (due - w.now) * r.speed
	}
	due := math.Inf(1)
	if r.speed = rate; rate > 0 {
		if r.work < 0 {
			r.work, w.chance = r.random.ExpFloat64(), true
		}
		due = w.now + r.work/rate
	}
	w.calendar.set(rule, due)
}

// stopServers stops the servers of general rules that are no longer busy. Where
// only some of a rule's servers stop, each is as likely as another to be among them.
func (w *walker) stopServers() error {
	for _, rule := range w.staleGeneral {
		r := &w.rules[rule]
		if r.trimmed = true; len(r.servers) == 0 {
			continue
		}
		busy, err := w.speed(rule)
		if err != nil {
			return err
		}
		if busy == 0 {
			r.servers = r.servers[:0]
		}
		for len(r.servers) > int(busy) {
			r.servers.stop(r.random.IntN(len(r.servers)))
			w.chance = true
		}
	}
	w.staleGeneral = w.staleGeneral[:0]
	return nil
}

func (w *walker) startServers(rule int32, busy int) error {
	r := &w.rules[rule]
	if len(r.servers) < busy {
		bound := &w.game.Rules[rule]
		if busy > maxServers {
			return bound.Pos.Errorf("%s needs %d delays running at once, and the limit is %d", bound.Name, busy, maxServers)
		}
		delay, err := bound.Delay(w.marking)
		if err != nil {
			return err
		}
		if _, fixed := delay.(distributions.Deterministic); !fixed {
			w.chance = true
		}
		for len(r.servers) < busy {
			r.servers.start(w.now + delay.Sample(r.random))
		}
	}
	if due := r.servers.soonest(); due != w.calendar.due(rule) {
		w.calendar.set(rule, due)
	}
	return nil
}
