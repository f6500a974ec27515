package validate

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/engine/boolean"
)

// A replay is what a structure expects of a service, given the faults that
// really happened.
type replay struct {
	down spans
	// causes has an entry for each span of down.
	causes []cause
	// cuts are the combinations of faults that brought the structure down while
	// the service was watched. Copies of a counted component are not told apart,
	// so a cut is a sorted list of groups, which may repeat.
	cuts [][]int
	// failures counts the faults that were watched, and failovers those of them
	// that the structure rides out.
	failures, failovers int
}

// cause says how an expected outage began and ended.
type cause struct {
	// cut indexes replay.cuts, and is -1 for an outage that was not watched.
	cut int32
	// failed and repaired are the components that began and ended it, or -1.
	failed, repaired int32
}

// replayer is the state of a replay under way.
type replayer struct {
	replay
	tracker *boolean.Tracker
	groupOf []int
	// broken lists the components that are down, and place where each stands in it.
	broken, place []int
	cutIndex      map[string]int32
	spare, cut    []int
	key           []byte
}

func (e *evidence) newReplayer(structure *Structure) *replayer {
	return &replayer{tracker: structure.NewTracker(), groupOf: e.groupOf, place: make([]int, len(e.logs)), cutIndex: map[string]int32{}}
}

// replay runs faults through a structure. Cuts and counts are kept only for the
// watched times, which may be none.
func (e *evidence) replay(structure *Structure, faults []spans, watched spans) replay {
	r := e.newReplayer(structure)
	since, open := time.Duration(0), cause{-1, -1, -1}
	for _, c := range changesOf(faults, structure.members) {
		watched = watched.after(c.at - 1)
		seen := len(watched) > 0 && watched[0].From <= c.at
		wasUp := r.tracker.Holds()
		r.set(int(c.component), c.failure)
		if seen && c.failure {
			r.failures++
		}
		switch up := r.tracker.Holds(); {
		case wasUp && up && seen && c.failure:
			r.failovers++
		case wasUp && !up:
			since, open = c.at, cause{-1, c.component, -1}
			if seen {
				open.cut = r.noteCut()
			}
		case !wasUp && up:
			open.repaired = c.component
			r.close(history.Span{From: since, To: c.at}, open)
		}
	}
	if !r.tracker.Holds() {
		r.close(history.Span{From: since, To: e.history.Length}, open)
	}
	return r.replay
}

func (r *replayer) set(component int, down bool) {
	r.tracker.Set(component, !down)
	if down {
		r.place[component], r.broken = len(r.broken), append(r.broken, component)
		return
	}
	last := r.broken[len(r.broken)-1]
	r.broken[r.place[component]], r.place[last] = last, r.place[component]
	r.broken = r.broken[:len(r.broken)-1]
}

func (r *replayer) close(outage history.Span, why cause) {
	if r.down = r.down.with(outage); len(r.down) > len(r.causes) {
		r.causes = append(r.causes, why)
	} else if outage.Length() > 0 {
		r.causes[len(r.causes)-1].repaired = why.repaired
	}
}

// noteCut reduces the broken components to a minimal cut, by repairing each one
// whose repair leaves the structure down, and returns the cut's index.
func (r *replayer) noteCut() int32 {
	r.cut, r.spare = r.cut[:0], r.spare[:0]
	for _, c := range r.broken {
		if r.tracker.Set(c, true); r.tracker.Holds() {
			r.tracker.Set(c, false)
			r.cut = append(r.cut, r.groupOf[c])
		} else {
			r.spare = append(r.spare, c)
		}
	}
	for _, c := range r.spare {
		r.tracker.Set(c, false)
	}
	slices.Sort(r.cut)
	r.key = r.key[:0]
	for _, group := range r.cut {
		r.key = binary.AppendUvarint(r.key, uint64(group))
	}
	index, ok := r.cutIndex[string(r.key)]
	if !ok {
		index, r.cuts = int32(len(r.cuts)), append(r.cuts, slices.Clone(r.cut))
		r.cutIndex[string(r.key)] = index
	}
	return index
}

// hasOneCut reports whether the broken components hold no cut but the one last
// noted: the repair of any of its members would then bring the structure up.
func (r *replayer) hasOneCut() bool {
	critical := 0
	for _, c := range r.broken {
		if r.tracker.Set(c, true); r.tracker.Holds() {
			critical++
		}
		r.tracker.Set(c, false)
	}
	return critical == len(r.cut)
}
