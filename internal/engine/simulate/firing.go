package simulate

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/nines/nines/internal/engine/srn"
)

// maxTimeless is the number of immediate firings in a row that counts as a trap.
const maxTimeless = 10_000_000

// step fires the next timed rule, and the immediate ones that follow.
func (w *walker) step() error {
	rule, due := w.calendar.next()
	w.now = due
	if r := &w.rules[rule]; r.timing == srn.Exponential {
		r.speed, r.work = hasFired, -1
	} else {
		r.servers.stop(0)
	}
	w.touch(rule)
	if err := w.fire(rule); err != nil {
		return err
	}
	return w.settle()
}

// fire changes the marking, and notes what that may affect.
func (w *walker) fire(rule int32) error {
	changes, err := w.game.Rules[rule].Changes(w.marking, &w.changes)
	if err != nil {
		return err
	}
	w.firings++
	w.rules[rule].fired++
	for _, change := range changes {
		before := w.marking[change.Place]
		after := before + change.Count
		if after > srn.MaxTokens {
			return w.overflow(change.Place)
		}
		w.marking[change.Place] = after
		w.area[change.Place] -= float64(change.Count) * w.now
		p := &w.places[change.Place]
		if low := min(before, after); low < p.highest {
			w.cross(p.arcs, low, max(before, after), change.Count>>31|1)
		}
		if len(p.readers)+len(p.rewards) > 0 {
			w.tellReaders(p)
		}
		for _, sum := range p.sums {
			if w.marking[sum] += change.Count; w.marking[sum] > srn.MaxTokens {
				return w.overflow(change.Place)
			}
			w.tellReaders(&w.places[sum])
		}
	}
	return nil
}

func (w *walker) tellReaders(p *placeDependents) {
	for _, reader := range p.readers {
		if w.rules[reader].blocked == 0 {
			w.touch(reader)
		}
	}
	for _, reward := range p.rewards {
		if g := &w.gauges[reward]; !g.stale {
			g.stale, w.staleGauges = true, append(w.staleGauges, reward)
		}
	}
}

// cross updates the arcs of a place whose tokens went up (direction 1) or down
// (-1) between low and high.
func (w *walker) cross(arcs []threshold, low, high, direction int32) {
	for _, arc := range arcs {
		if low < arc.tokens && arc.tokens <= high {
			r := &w.rules[arc.rule]
			was := r.blocked
			if r.blocked += direction * arc.onReaching; was == 0 || r.blocked == 0 {
				w.touch(arc.rule)
			}
		}
	}
}

// touch notes that a rule's activity may have changed.
func (w *walker) touch(rule int32) {
	r := &w.rules[rule]
	switch r.timing {
	case srn.Immediate:
		rank := uint32(w.rank[rule])
		word := &w.candidates[rank/64]
		w.candidateCount += int(^*word >> (rank % 64) & 1)
		*word |= 1 << (rank % 64)
		r.stale = true
		return
	case srn.General:
		if r.trimmed {
			r.trimmed, w.staleGeneral = false, append(w.staleGeneral, rule)
		}
	}
	if !r.stale {
		r.stale, w.staleTimed = true, append(w.staleTimed, rule)
	}
}

// settle fires immediate rules until the marking is tangible, and then brings
// the clocks and gauges up to date.
func (w *walker) settle() error {
	for timeless := 0; ; timeless++ {
		if len(w.staleGeneral) > 0 {
			if err := w.stopServers(); err != nil {
				return err
			}
		}
		if w.candidateCount == 0 {
			break
		}
		if err := w.findChoices(); err != nil {
			return err
		}
		if len(w.choices) == 0 {
			break
		}
		rule := w.choose()
		if timeless == maxTimeless {
			return fmt.Errorf("%w (judging by %d firings in a row)", w.game.Trap(rule, w.marking), maxTimeless)
		}
		if err := w.fire(rule); err != nil {
			return err
		}
	}
	if err := w.setClocks(); err != nil {
		return err
	}
	return w.readGauges()
}

// findChoices lists the enabled immediate rules of the highest priority.
func (w *walker) findChoices() error {
	w.choices = w.choices[:0]
	for word, left := 0, w.candidateCount; left > 0; word++ {
		for set := w.candidates[word]; set != 0; set, left = set&(set-1), left-1 {
			rule := w.game.Immediates[word*64+bits.TrailingZeros64(set)]
			if len(w.choices) > 0 && w.game.Rules[rule].Priority < w.game.Rules[w.choices[0]].Priority {
				return nil
			}
			r := &w.rules[rule]
			if r.stale {
				var err error
				if r.speed, err = w.speed(rule); err != nil {
					return err
				}
				r.stale = false
			}
			if r.speed > 0 {
				w.choices = append(w.choices, rule)
			} else {
				w.candidates[word] &^= set & -set
				w.candidateCount--
			}
		}
	}
	return nil
}

func (w *walker) speed(rule int32) (float64, error) {
	if w.rules[rule].blocked > 0 {
		return 0, nil
	}
	servers, speed, err := w.game.Rules[rule].Activity(w.marking)
	return float64(servers) * speed, err
}

// choose picks one of the choices by weight, with the stream of the first.
func (w *walker) choose() int32 {
	last := len(w.choices) - 1
	if last == 0 {
		return w.choices[0]
	}
	w.chance = true
	var total float64
	for _, rule := range w.choices {
		total += w.rules[rule].speed
		w.branches[rule].offered++
	}
	winner, draw := w.choices[last], w.rules[w.choices[0]].random.Float64()*total
	for _, rule := range w.choices[:last] {
		if draw -= w.rules[rule].speed; draw < 0 {
			winner = rule
			break
		}
	}
	w.branches[winner].taken++
	return winner
}

func (w *walker) readGauges() error {
	for _, i := range w.staleGauges {
		g, r := &w.gauges[i], &w.rewards[i]
		g.stale = false
		var value float64
		if r.place >= 0 {
			value = float64(w.marking[r.place])
		} else {
			value = r.at(w.marking)
		}
		if r.reading != asNumber && !math.IsNaN(value) {
			value = indicator((value != 0) == (r.reading == whenTrue))
		}
		if value == g.value {
			continue
		}
		if !(math.Abs(value) <= math.MaxFloat64) {
			return w.game.Undefined(r.program, w.marking)
		}
		g.rises += int64(math.Float64bits(g.value-value) >> 63) // with no branch to mispredict
		g.integral, g.since, g.value = g.integral+g.value*(w.now-g.since), w.now, value
		if g.firstTime > math.MaxFloat64 {
			if g.firstTime = w.origin + w.now; g.awaited {
				w.awaited--
			}
		}
	}
	w.staleGauges = w.staleGauges[:0]
	return nil
}
