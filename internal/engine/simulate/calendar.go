package simulate

import (
	"math"
	"math/bits"
)

// calendar finds the rule that fires next. It is a tournament tree, whose
// updates have no branch to mispredict and so beat those of a heap. Of rules
// that are due together, the one written first wins.
type calendar struct {
	nodes  []match // the root is 1, and the rules are the leaves
	leaves int
}

// match holds the winner under a node. Times are never negative, so their bits
// are in the same order as they are.
type match struct {
	due  uint64
	rule int
}

const never = 0x7ff << 52 // +Inf

func newCalendar(rules int) calendar {
	leaves := 1 << bits.Len(uint(max(rules, 1)-1))
	return calendar{make([]match, 2*leaves), leaves}
}

func (c *calendar) reset() {
	for i := range c.nodes {
		c.nodes[i].due = never
	}
}

func (c *calendar) empty() bool { return c.nodes[1].due == never }

// next returns the soonest rule and its time, which is +Inf if there is none.
func (c *calendar) next() (rule int32, due float64) {
	return int32(c.nodes[1].rule), math.Float64frombits(c.nodes[1].due)
}

func (c *calendar) due(rule int32) float64 {
	return math.Float64frombits(c.nodes[c.leaves+int(rule)].due)
}

// set says when a rule is due: +Inf if it is disabled.
func (c *calendar) set(rule int32, time float64) {
	nodes, due, winner := c.nodes, math.Float64bits(time), int(rule)
	for i := uint(c.leaves + winner); i > 1; i /= 2 {
		nodes[i] = match{due, winner}
		rival := nodes[i^1]
		if rival.due < due+uint64(i&1) {
			due, winner = rival.due, rival.rule
		}
	}
	nodes[1] = match{due, winner}
}

// shift makes every time earlier.
func (c *calendar) shift(by float64) {
	for i := c.leaves; i < len(c.nodes); i++ {
		c.nodes[i].due = math.Float64bits(math.Float64frombits(c.nodes[i].due) - by)
	}
	for i := c.leaves - 1; i > 0; i-- {
		if c.nodes[i] = c.nodes[2*i]; c.nodes[2*i+1].due < c.nodes[i].due {
			c.nodes[i] = c.nodes[2*i+1]
		}
	}
}

// servers is a binary heap of the times at which a general rule's busy servers are due.
type servers []float64

func (s servers) soonest() float64 {
	if len(s) == 0 {
		return math.Inf(1)
	}
	return s[0]
}

func (s *servers) start(due float64) {
	*s = append(*s, due)
	s.sift(len(*s)-1, due)
}

func (s *servers) stop(i int) {
	last := len(*s) - 1
	moved := (*s)[last]
	if *s = (*s)[:last]; i < last {
		s.sift(i, moved)
	}
}

// sift puts due in the heap, starting from the free place i.
func (s servers) sift(i int, due float64) {
	for ; i > 0 && due < s[(i-1)/2]; i = (i - 1) / 2 {
		s[i] = s[(i-1)/2]
	}
	for child := 2*i + 1; child < len(s); child = 2*i + 1 {
		if child+1 < len(s) && s[child+1] < s[child] {
			child++
		}
		if s[child] >= due {
			break
		}
		s[i], i = s[child], child
	}
	s[i] = due
}
