package cloud

import (
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// Pools describes hot, warm and cold machines. When one fails, a machine from the
// next pool that has any is moved to take its place, until it is repaired.
type Pools struct {
	Hot             Pool
	Warm, Cold      *Pool
	Required        *expr.Node // hot machines, for the system to be up
	SharedRepairers *expr.Node // nil if each pool has its own repair station
	Interacting     bool       // sub-models in place of the monolithic net
}

// Pool is some like machines. All its times are exponential.
type Pool struct {
	Machines, MTTF, MTTR *expr.Node
	Move                 *expr.Node // the mean time to move a machine out of the pool, or back
	Repairers            *expr.Node // of its own station
}

// Type implements model.Body.
func (*Pools) Type() string { return "pools" }

// HasUp implements model.Body.
func (p *Pools) HasUp() bool { return p.Required != nil }

// pool holds the parameters of a Pool.
type pool struct {
	name                                  string
	machines, mttf, mttr, move, repairers term
}

// poolSet holds the parameters of Pools.
type poolSet struct {
	*draft
	hot, warm, cold pool
	shared          bool
	required        term

	// joint is empty in the monolithic form. In the other, it says when the net of all
	// the pools is small enough to give the downtime.
	joint term
}

func (p *Pools) generate(main *draft) {
	shared := main.inputOr("shared_station.repairers", p.SharedRepairers, model.PositiveWhole, "")
	read := func(name string, given *Pool, machines model.Limit) pool {
		if given == nil {
			return pool{name, "0", "1", "1", "1", "1"}
		}
		return pool{
			name, main.input(name+".machines", given.Machines, machines),
			main.input(name+".mttf", given.MTTF, model.Positive), main.input(name+".mttr", given.MTTR, model.Positive),
			main.inputOr(name+".move", given.Move, model.Positive, ""), main.inputOr(name+".repairers", given.Repairers, model.PositiveWhole, shared),
		}
	}
	set := poolSet{main, read("hot", &p.Hot, model.PositiveWhole), read("warm", p.Warm, model.Whole), read("cold", p.Cold, model.Whole), shared != "", "", ""}
	set.required = main.inputOr("hot.required", p.Required, model.PositiveWhole, "")
	if p.Interacting {
		set.addSubmodels()
	} else {
		for _, n := range set.addMonolith() {
			main.measure(n.name+".size", "E(%s)", n.working)
		}
		main.net.Markings = main.parse("%s", set.estimateMarkings())
	}
	if p.Required != nil {
		main.net.Up = main.parse("hot >= %s", set.required)
	}
}

// poolNet is a pool's part of the monolithic net.
type poolNet struct {
	pool
	working, failed, repaired term
	returning                 term // machines on their way back to the pool
}

func (s poolSet) addMonolith() (pools []poolNet) {
	var idle term
	if s.shared {
		idle = s.place("repairers_idle", s.hot.repairers)
	}
	for i, p := range []pool{s.hot, s.warm, s.cold} {
		n := poolNet{pool: p, working: s.place(p.name, p.machines), failed: s.place(p.name+"_failed", "0"), repaired: s.place(p.name+"_repaired", "0")}
		s.addRepair(n, idle, 3-i)
		if i > 0 {
			n.returning = s.place(p.name+"_returning", "0")
			s.addMove(p.name+"_return", n.returning, n, p.move)
		}
		pools = append(pools, n)
	}
	for i, n := range pools {
		s.addLoans(n, pools[i+1:])
	}
	return pools
}

// addMove brings machines to a pool. In the interacting form, no more than one is ever on
// each way to a pool of spares, and any other arrives at once.
func (s poolSet) addMove(name string, moving term, to poolNet, move term) {
	s.transition(name, transition{in: arcs{moving}, out: arcs{to.working}, delay: s.mean(move), servers: infinite})
	if s.joint != "" && to.name != s.hot.name {
		s.transition(name+"_at_once", transition{in: arcs{times(moving, "2")}, out: arcs{moving, to.working}})
	}
}

// estimateMarkings counts the ways to spread each pool's machines over the
// states that they can be in, by the logarithms of binomial coefficients.
func (s poolSet) estimateMarkings() term {
	warm, cold := f("%s > 0", s.warm.machines), f("%s > 0", s.cold.machines)
	var logs []term
	spread := func(p pool, statesExist ...term) {
		for i, exists := range statesExist {
			logs = append(logs, f("%s * log(1 + %s / %d)", exists, p.machines, i+1))
		}
	}
	spread(s.hot, "1", warm, cold)
	spread(s.warm, "1", "1", "1", cold)
	spread(s.cold, "1", "1", "1", warm)
	return f("exp(%s)", sum(logs...))
}

// addRepair adds a pool's own station or, given the place of the idle repairers,
// its queue at the shared one. A repair that has begun there is never interrupted.
func (s poolSet) addRepair(n poolNet, idle term, priority int) {
	if idle == "" {
		s.transition(n.name+"_repair", transition{in: arcs{n.failed}, out: arcs{n.repaired}, delay: s.mean(n.mttr), servers: n.repairers})
		return
	}
	repairing := s.place(n.name+"_repairing", "0")
	s.transition(n.name+"_begin_repair", transition{in: arcs{n.failed, idle}, out: arcs{repairing}, priority: priority})
	s.transition(n.name+"_repair", transition{in: arcs{repairing}, out: arcs{n.repaired, idle}, delay: s.mean(n.mttr), servers: infinite})
}

// addLoans adds a pool's failures, each of which borrows from the first lender
// that has a machine. A repair fills a vacancy if there is one, and otherwise
// pays back a loan, to the last lender first.
func (s poolSet) addLoans(n poolNet, lenders []poolNet) {
	const afterRepair = 4 // over the priorities of the shared station
	var empty arcs
	for i, lender := range lenders {
		name := lender.name + "_to_" + n.name
		moving, owed := s.place(name, "0"), s.place(n.name+"_owes_"+lender.name, "0")
		s.transition(n.name+"_fail_borrow_"+lender.name, transition{
			in: arcs{n.working, lender.working}, out: arcs{n.failed, moving, owed}, inhibit: empty, guard: s.joint,
			rate: f("%s / %s", n.working, n.mttf),
		})
		s.addMove(name+"_arrive", moving, n, lender.move)
		s.transition(n.name+"_repay_"+lender.name, transition{in: arcs{n.repaired, owed}, out: arcs{lender.returning}, priority: afterRepair + i})
		empty = append(empty, lender.working)
	}
	vacant := s.place(n.name+"_vacant", "0")
	s.transition(n.name+"_fail", transition{in: arcs{n.working}, out: arcs{n.failed, vacant}, inhibit: empty, guard: s.joint, delay: s.mean(n.mttf), servers: infinite})
	s.transition(n.name+"_refill", transition{in: arcs{n.repaired, vacant}, out: arcs{n.working}, priority: afterRepair + len(lenders)})
}
