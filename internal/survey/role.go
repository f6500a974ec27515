package survey

import "math"

// role weighs the hypothesis that one member of a pool holds a role, such as the
// leader's; that only the holder's failure causes a gap; and that the role then
// moves to another member.
//
// Under it, each search for the holder yields one gap, and only the gap's length
// is random. Without it, the share of failures that cause a gap must be sampled
// too, which takes some ten times as many trials. So it is tested against two
// others that would give a different mean: gaps that strike at random, and two
// roles that move apart.
type role struct {
	pool set
	// candidates may hold the role now, and last is the member that just lost it.
	candidates set
	last       int
	hits, n    int
	// anomalies counts the trials that the hypothesis rules out.
	anomalies int
	// one and two are the log-likelihoods of one role and of two.
	one, two float64
	rejected bool
}

func newRole(pool set) *role {
	return &role{pool: pool, candidates: pool, last: -1, rejected: pool.size() < 2}
}

// shuffle notes a trial after which any member may hold the role.
func (r *role) shuffle() { r.candidates, r.last = r.pool, -1 }

// observe notes whether one member's failure caused a gap.
func (r *role) observe(member int, hit bool) {
	const slip = 0.01 // the chance that a trial misleads
	chance := 0.0
	if r.candidates.has(member) {
		chance = 1 / float64(r.candidates.size())
	}
	likelihood := func(chance float64) float64 {
		if !hit {
			chance = 1 - chance
		}
		return math.Log(slip + (1-2*slip)*chance)
	}
	r.n, r.one, r.two = r.n+1, r.one+likelihood(chance), r.two+likelihood(1-(1-chance)*(1-chance))
	if hit && chance == 0 || !hit && chance == 1 {
		r.anomalies++
	}
	if r.candidates, r.last = r.candidates.without(member), -1; hit {
		r.hits, r.candidates, r.last = r.hits+1, r.pool.without(member), member
	} else if r.candidates.empty() {
		r.shuffle()
	}
	const maxUndecided = 40 // hits
	r.rejected = r.rejected || r.anomalies > 1+r.hits/10 || r.one < r.two-math.Log(20) || r.hits >= maxUndecided && !r.accepted()
}

// possible reports whether there were gaps, and one role may explain them.
func (r *role) possible() bool { return !r.rejected && r.hits > 0 }

// accepted reports whether one role explains the gaps far better than the others.
func (r *role) accepted() bool {
	if !r.possible() || r.hits == r.n {
		return false
	}
	hits, misses := float64(r.hits), float64(r.n-r.hits)
	random := hits*math.Log(hits/float64(r.n)) + misses*math.Log(misses/float64(r.n))
	// In a pool of two, any two roles soon move together.
	return r.one > random+math.Log(20) && (r.pool.size() == 2 || r.one > r.two+math.Log(5))
}
