package cloud

import (
	"fmt"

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
// Here the servers share one set of places, in which a token is a VM slot, and are
// counted by their loads.
type siteNet struct {
	*facilityNet
	capacity   term
	servers    term // that can fail, or else 0
	slots      term // of one of those
	classified term // whether they are counted by their loads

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
		s.addServers(servers, slots, loadClasses(given.Slots), failure)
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

// addServers adds the servers' failures. A server takes with it as many slots in use as
// it has, which are drawn at random from the site's starting, running and broken ones.
// With more slots than classes, its free slots are drawn at random too.
func (s *siteNet) addServers(servers, slots term, classes int, failure Failure) {
	s.servers, s.slots, s.classified = servers, slots, f("%s <= %d", slots, classes)
	up, down := s.place("servers_up", servers), s.place("servers_down", "0")
	losing, offline := s.place("losing", "0"), s.place("offline", "0")
	loads := s.addLoads(classes)
	failing, retired := s.place("failing", "0"), s.place("retired", "0")
	s.add("server_fail", transition{
		in: arcs{up}, out: arcs{down, times(losing, slots), times(failing, s.classified)}, inhibit: arcs{failing}, delay: failure.TTF, servers: infinite,
	})
	s.add("server_repair", transition{
		in:  arcs{down, times(offline, slots), times(retired, s.classified)},
		out: arcs{up, times(s.free, slots), times(loads.servers[0], s.classified)}, delay: failure.TTR, servers: infinite,
	})
	priority := s.cloud.nextClearing()
	for _, state := range s.inUse() {
		s.add("lose_"+state.name, transition{
			in: arcs{losing, state.place}, out: append(arcs{offline}, state.evicted...), weight: state.place, priority: priority,
		})
	}
	s.add("lose_free", transition{in: arcs{losing, s.free}, out: arcs{offline}, guard: "not " + s.classified, weight: s.free, priority: priority})
	priority = s.cloud.nextClearing()
	for load, class := range loads.servers {
		free := f("max(0, %s - %d)", slots, load)
		s.add(fmt.Sprint("lose_server_with_", load), transition{
			in:  arcs{failing, class, times(losing, free), times(s.free, free)},
			out: arcs{retired, times(offline, free), times(loads.unassigned, fmt.Sprint(load))}, weight: class, priority: priority,
		})
	}
}

// The classes of servers, by their load, that a site's net has room for.
const minLoadClasses, maxLoadClasses = 8, 64

// loadClasses covers the slots that a file states, and leaves some room to set more.
func loadClasses(slots *expr.Node) int {
	if slots.Op != expr.Number || !(slots.Value > minLoadClasses) {
		return minLoadClasses
	}
	return int(min(slots.Value, maxLoadClasses))
}

// loadPlaces count a site's working servers by how many of their slots are in use.
type loadPlaces struct {
	servers    []term
	unassigned term // the site's slots, less those that the servers account for
}

// addLoads keeps the servers' loads in step with the slots in use. As in a net for each
// server, a VM goes to any server that has room, each as likely, and stays there.
func (s *siteNet) addLoads(classes int) loadPlaces {
	loads := loadPlaces{servers: []term{s.place("servers_with_0", f("%s * %s", s.servers, s.classified))}, unassigned: s.place("unassigned", s.capacity)}
	accounted := []term{loads.unassigned}
	for _, state := range s.inUse() {
		accounted = append(accounted, state.place)
	}
	priority := s.cloud.nextClearing()
	for load := 1; load <= classes; load++ {
		less, more := loads.servers[load-1], s.place(fmt.Sprint("servers_with_", load), "0")
		s.add(fmt.Sprint("load_to_", load), transition{
			in: arcs{less, loads.unassigned}, out: arcs{more}, weight: less, priority: priority,
			guard: f("%d <= %s and %s > %s", load, s.slots, sum(accounted...), s.capacity),
		})
		s.add(fmt.Sprint("unload_from_", load), transition{
			in: arcs{more}, out: arcs{less, loads.unassigned}, weight: f("%d * %s", load, more), priority: priority,
			guard: f("%s < %s", sum(accounted...), s.capacity),
		})
		loads.servers = append(loads.servers, more)
	}
	return loads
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
	m.from.add(m.name+"_end", transition{in: arcs{m.moving}, out: arcs{m.to.waiting}, delay: n.routes.imageTime(m.holder.Facility, m.to.Facility), servers: n.senders()})
	if connected := both(m.holder.reachable, m.to.reachable); connected != "" {
		m.from.addClearing(m.name+"_abort", m.moving, arcs{m.from.waiting}, connected)
	}
}
