package boolean

// Tracker follows a signal while the variables change one at a time. A change
// costs only as much as the gates that it reaches.
type Tracker struct {
	gates  []gate
	root   Signal
	users  [][]Signal // of each gate: its users, negated where they use its complement
	value  []bool
	number []int // of each gate's arguments that are true
}

// NewTracker returns a tracker of s, with every variable true.
func (c *Circuit) NewTracker(s Signal) *Tracker {
	n := len(c.gates)
	t := &Tracker{gates: c.gates, root: s, users: make([][]Signal, n), value: make([]bool, n), number: make([]int, n)}
	for i, g := range c.gates {
		for _, arg := range g.args {
			t.users[arg.index()] = append(t.users[arg.index()], Signal(i)<<1|arg&1)
			if t.holds(arg) {
				t.number[i]++
			}
		}
		t.value[i] = t.number[i] >= g.need
	}
	return t
}

// Holds returns the value of the signal.
func (t *Tracker) Holds() bool { return t.holds(t.root) }

func (t *Tracker) holds(s Signal) bool { return t.value[s.index()] != s.negated() }

// Set gives a variable a value.
func (t *Tracker) Set(variable int, value bool) { t.set(variable+1, value) }

func (t *Tracker) set(i int, value bool) {
	if t.value[i] == value {
		return
	}
	t.value[i] = value
	for _, user := range t.users[i] {
		if value != user.negated() {
			t.number[user.index()]++
		} else {
			t.number[user.index()]--
		}
	}
	for _, user := range t.users[i] {
		t.set(user.index(), t.number[user.index()] >= t.gates[user.index()].need)
	}
}
