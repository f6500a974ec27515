package cloud

import (
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// facilityNet is the part of the net that says whether a facility can be used.
type facilityNet struct {
	*Facility
	cloud     *cloudNet
	reachable term // empty if it always is
}

func (n *cloudNet) addFacility(given *Facility) *facilityNet {
	intact := n.addComponent(given.Name, "intact", "destroyed", "disaster", "rebuild", n.failure(given.Name+".disaster", given.Disaster))
	return &facilityNet{given, n, both(intact, n.addSeries(given, "network", given.Network))}
}

// addSeries adds parts in series as one component, and returns when that is up.
func (n *cloudNet) addSeries(owner *Facility, name string, parts []model.Block) term {
	return n.addComponent(owner.Name+"_"+name, "up", "down", "fail", "repair", n.reduce(owner.Name+"."+name, parts))
}

// addComponent adds Silva's generic component (4.3.1), and returns when it is up.
func (n *cloudNet) addComponent(name, up, down, fail, repair string, failure Failure) term {
	if !failure.TTF.Given() {
		return ""
	}
	n.components++
	up, down = n.place(name+"_"+up, "1"), n.place(name+"_"+down, "0")
	n.transition(name+"_"+fail, transition{in: arcs{up}, out: arcs{down}, delay: failure.TTF})
	n.transition(name+"_"+repair, transition{in: arcs{down}, out: arcs{up}, delay: failure.TTR})
	return up
}

// reduce makes a block diagram of parts in series, and returns its mean times.
func (n *cloudNet) reduce(path string, parts []model.Block) Failure {
	if len(parts) == 0 || n.spec.NoFailures {
		return Failure{}
	}
	isLocal := func(name string) bool {
		_, ok := n.locals[name]
		return ok
	}
	diagram, helper := &model.RBD{}, n.helper(path)
	var names []*expr.Node
	for _, part := range parts {
		part.TTF, part.TTR = n.exportTime(part.TTF, isLocal), n.exportTime(part.TTR, isLocal)
		diagram.Blocks, names = append(diagram.Blocks, part), append(names, expr.NewName(part.Pos, part.Name))
	}
	diagram.Up, helper.Body = expr.New(expr.And, names...), diagram
	mttf := n.let(path+".mttf", "%s", expr.Quote(helper.Name, "mttf"))
	mttr := n.let(path+".mttr", "%s", expr.Quote(helper.Name, "mttr"))
	// What never fails has an mttr of 0, which is no delay. Any other will do.
	return Failure{n.mean(mttf), n.mean(f("when(%[1]s > 0, %[1]s, 1)", mttr))}
}

// siteNet is a site's part of the net. Silva has a block for each server (4.3.2).
// Here the servers share one set of places, in which a token is a VM slot.
type siteNet struct {
	*facilityNet
	capacity term
	servers  term // that can fail, or else 0

	free, starting, running term
	broken                  term // slots that are repaired after their VM failed
	waiting                 term // VMs that have no slot
	waitingIndex            int
	inbound                 []term // VMs that are on their way here
}

// addSite adds a site, in which as many of some VMs run at first as there is room for.
func (n *cloudNet) addSite(given *Site, vms term) *siteNet {
	servers := n.input(given.Name+".servers", given.Servers, model.Whole)
	slots := n.input(given.Name+".vm_slots", given.Slots, model.PositiveWhole)
	s := &siteNet{facilityNet: n.addFacility(&given.Facility), capacity: f("%s * %s", servers, slots), servers: "0"}
	s.waiting, s.waitingIndex = s.place("waiting", "0"), len(n.net.Places)-1
	s.free, s.starting = s.place("free", f("max(0, %s - %s)", s.capacity, vms)), s.place("starting", "0")
	s.running = s.place("running", f("min(%s, %s)", s.capacity, vms))
	s.add("place", transition{in: arcs{s.waiting, s.free}, out: arcs{s.starting}, guard: s.reachable, priority: startHere})
	s.add("start", transition{in: arcs{s.starting}, out: arcs{s.running}, delay: n.start, servers: infinite})
	if failure := n.vmFailure; failure.TTF.Given() {
		s.broken = s.place("broken", "0")
		s.add("vm_fail", transition{in: arcs{s.running}, out: arcs{s.broken, s.waiting}, delay: failure.TTF, servers: infinite})
		s.add("vm_repair", transition{in: arcs{s.broken}, out: arcs{s.free}, delay: failure.TTR, servers: infinite})
	}
	if failure := n.reduce(given.Name+".server", given.Server); failure.TTF.Given() {
		s.addServers(servers, slots, failure)
	}
	if s.reachable != "" {
		s.addEviction()
	}
	n.sites = append(n.sites, s)
	return s
}

func (s *siteNet) place(name string, tokens term) term {
	return s.cloud.place(s.Name+"_"+name, tokens)
}

func (s *siteNet) add(name string, t transition) { s.cloud.transition(s.Name+"_"+name, t) }

// setWaiting gives the site, at the start, the VMs for which no site has room.
func (s *siteNet) setWaiting(vms term) {
	s.cloud.net.Places[s.waitingIndex].Tokens = s.cloud.parse("%s", vms)
}

// slotState is a place for slots in use, with where the VM in such a slot goes
// when the slot is lost.
type slotState struct {
	name, place string
	evicted     arcs
}

func (s *siteNet) inUse() []slotState {
	states := []slotState{{"starting", s.starting, arcs{s.waiting}}, {"running", s.running, arcs{s.waiting}}}
	if s.broken != "" {
		states = append(states, slotState{"broken", s.broken, nil})
	}
	return states
}

// addServers adds the servers' failures. The slots that go with a server are
// drawn from the site's working ones at random, without replacement.
func (s *siteNet) addServers(servers, slots term, failure Failure) {
	s.servers = servers
	up, down := s.place("servers_up", servers), s.place("servers_down", "0")
	losing, offline := s.place("losing", "0"), s.place("offline", "0")
	s.add("server_fail", transition{in: arcs{up}, out: arcs{down, times(losing, slots)}, delay: failure.TTF, servers: infinite})
	s.add("server_repair", transition{
		in: arcs{down, times(offline, slots)}, out: arcs{up, times(s.free, slots)}, delay: failure.TTR, servers: infinite,
	})
	priority := s.cloud.nextClearing()
	for _, state := range append(s.inUse(), slotState{"free", s.free, nil}) {
		s.add("lose_"+state.name, transition{
			in: arcs{losing, state.place}, out: append(arcs{offline}, state.evicted...), weight: state.place, priority: priority,
		})
	}
}

// addEviction stops the VMs of a site that cannot be reached.
func (s *siteNet) addEviction() {
	for _, state := range s.inUse() {
		s.addClearing("evict_"+state.name, state.place, append(arcs{s.free}, state.evicted...), s.reachable)
	}
}

// addClearing empties a place into others whenever a condition fails.
func (s *siteNet) addClearing(name string, place term, into arcs, needed term) {
	t := transition{in: arcs{times(place, place)}, guard: both(place, "not "+needed), priority: s.cloud.nextClearing()}
	for _, other := range into {
		t.out = append(t.out, times(other, place))
	}
	s.add(name, t)
}

// hasRoom is true when the site can take one more VM than are on their way to it.
func (s *siteNet) hasRoom() term { return both(s.reachable, f("%s > %s", s.free, sum(s.inbound...))) }

// migration is a way for the VMs of one site to go to another.
type migration struct {
	from, to *siteNet
	holder   *facilityNet // of the images: from, or the backup server
	name     string
	moving   term
}

// addMigrations adds Silva's transmission component (4.3.5) to each pair of sites.
func (n *cloudNet) addMigrations() {
	var all []migration
	for _, from := range n.sites {
		for _, to := range n.sites {
			if from == to {
				continue
			}
			all = append(all, migration{from: from, to: to, holder: from.facilityNet, name: "to_" + to.Name})
			if n.backup != nil && from.reachable != "" {
				all = append(all, migration{from: from, to: to, holder: n.backup, name: "via_backup_to_" + to.Name})
			}
		}
	}
	for i := range all {
		m := &all[i]
		m.moving = m.from.place(m.name, "0")
		m.to.inbound = append(m.to.inbound, m.moving)
	}
	for _, m := range all {
		n.addMigration(m)
	}
}

// addMigration sends a VM that its site cannot start. A transfer that loses
// either of its ends is given up, and the VM waits again.
func (n *cloudNet) addMigration(m migration) {
	allowed := both(m.holder.reachable, m.to.hasRoom())
	if m.holder == n.backup {
		allowed = both("not "+m.from.reachable, allowed)
	}
	m.from.add(m.name+"_begin", transition{in: arcs{m.from.waiting}, out: arcs{m.moving}, guard: allowed, priority: migrate})
	m.from.add(m.name+"_end", transition{in: arcs{m.moving}, out: arcs{m.to.waiting}, delay: n.routes.imageTime(m.holder.Facility, m.to.Facility)})
	if connected := both(m.holder.reachable, m.to.reachable); connected != "" {
		m.from.addClearing(m.name+"_abort", m.moving, arcs{m.from.waiting}, connected)
	}
}
