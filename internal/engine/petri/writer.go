package petri

import "github.com/nines/nines/internal/engine/markov"

// writer builds the graph. Filling fresh memory takes a good part of the time
// of a large exploration, so past the first block that is done on another core.
type writer struct {
	builder     markov.Builder
	open        block
	bytes       int64
	concurrent  bool
	full, empty chan block
}

// block is some whole rows of the graph.
type block struct {
	arcs []markov.Arc
	ends []int
}

const (
	blockSize   = 1 << 15 // arcs and rows
	spareBlocks = 3
)

func (w *writer) add(to uint32, class node) {
	w.open.arcs = append(w.open.arcs, markov.Arc{To: to, Class: class})
}

func (w *writer) endRow() {
	w.open.ends = append(w.open.ends, len(w.open.arcs))
	if len(w.open.arcs)+len(w.open.ends) >= blockSize {
		w.flush()
	}
}

func (w *writer) flush() {
	w.bytes += int64(8*len(w.open.arcs) + 4*len(w.open.ends))
	if !w.concurrent {
		w.open = w.write(w.open)
		return
	}
	if w.full == nil {
		w.full, w.empty = make(chan block, spareBlocks+1), make(chan block, spareBlocks+1)
		for range spareBlocks {
			w.empty <- block{}
		}
		go func() {
			defer close(w.empty)
			for b := range w.full {
				w.empty <- w.write(b)
			}
		}()
	}
	w.full <- w.open
	w.open = <-w.empty
}

// write adds a block to the graph, and returns it emptied.
func (w *writer) write(b block) block {
	first := 0
	for _, end := range b.ends {
		for _, arc := range b.arcs[first:end] {
			w.builder.Add(arc.To, arc.Class)
		}
		w.builder.EndState()
		first = end
	}
	return block{b.arcs[:0], b.ends[:0]}
}

// close ends the goroutine, and leaves every ended row in the builder.
func (w *writer) close() {
	if w.full != nil {
		close(w.full)
		for range w.empty {
		}
	}
	w.open = w.write(w.open)
}
