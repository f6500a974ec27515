package markov

// explore builds the chain of the states reachable from 0, breadth first.
func explore[S comparable](initial S, successors func(state S, arc func(to S, rate float64))) (*Chain, []S) {
	c := &Chain{Initial: []Start{{0, 1}}}
	states, index, classes := []S{initial}, map[S]uint32{initial: 0}, map[float64]uint32{}
	var b Builder
	arc := func(to S, rate float64) {
		i, known := index[to]
		if !known {
			i = uint32(len(states))
			index[to], states = i, append(states, to)
		}
		class, known := classes[rate]
		if !known {
			class = uint32(len(c.Rates))
			classes[rate], c.Rates = class, append(c.Rates, rate)
		}
		b.Add(i, class)
	}
	for i := 0; i < len(states); i++ {
		successors(states[i], arc)
		b.EndState()
	}
	c.Graph = b.Graph()
	return c, states
}

func rewardsOf[S any](states []S, reward func(S) float64) []float64 {
	rewards := make([]float64, len(states))
	for i, state := range states {
		rewards[i] = reward(state)
	}
	return rewards
}

// kanban is the net of Ciardo and Tilgner, with its throughput as the reward.
// Each station has 4 bits for each of: free, working, to redo, done.
func kanban(cards uint64) (*Chain, []float64) {
	const free, work, redo, done = 0, 1, 2, 3
	place := func(station, kind int) uint64 { return 1 << (16*station + 4*kind) }
	type move struct {
		in, out uint64
		rate    float64
	}
	moves := []move{
		{place(0, free), place(0, work), 1},
		{place(0, done) + place(1, free) + place(2, free), place(0, free) + place(1, work) + place(2, work), 0.4},
		{place(1, done) + place(2, done) + place(3, free), place(1, free) + place(2, free) + place(3, work), 0.5},
		{place(3, done), place(3, free), 0.9},
	}
	for s, rates := range [][2]float64{{0.36, 0.84}, {0.42, 0.98}, {0.39, 0.91}, {0.33, 0.77}} {
		moves = append(moves, move{place(s, work), place(s, redo), rates[0]}, move{place(s, work), place(s, done), rates[1]}, move{place(s, redo), place(s, work), 0.3})
	}
	c, states := explore(cards*0x0001000100010001, func(s uint64, arc func(uint64, float64)) {
		for _, m := range moves {
			if (s|s>>1|s>>2|s>>3)&m.in == m.in {
				arc(s-m.in+m.out, m.rate)
			}
		}
	})
	return c, rewardsOf(states, func(s uint64) float64 { return float64(min(s&15, 1)) })
}

// cluster is the workstation cluster of Haverkort, Hermanns and Katoen, with a
// reward of 1 while it is down.
func cluster(n int16) (*Chain, []float64) {
	type state struct {
		up     [5]int16
		fixing int16 // 1 + the kind under repair
	}
	all := [5]int16{n, n, 1, 1, 1}
	mttf, repair := [5]float64{500, 500, 4000, 4000, 5000}, [5]float64{2, 2, 0.25, 0.25, 0.125}
	c, states := explore(state{up: all}, func(s state, arc func(state, float64)) {
		for kind, up := range s.up {
			if next := s; up > 0 {
				next.up[kind]--
				arc(next, float64(up)/mttf[kind])
			}
			if next := s; s.fixing == 0 && up < all[kind] {
				next.fixing = int16(kind + 1)
				arc(next, 10)
			} else if int(s.fixing) == kind+1 {
				next.up[kind], next.fixing = up+1, 0
				arc(next, repair[kind])
			}
		}
	})
	return c, rewardsOf(states, func(s state) float64 {
		if u := s.up; u[0] >= n && u[2] > 0 || u[1] >= n && u[3] > 0 || u[0]+u[1] >= n && u[2]+u[3]+u[4] == 3 {
			return 0
		}
		return 1
	})
}
