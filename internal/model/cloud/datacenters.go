package cloud

import (
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// Datacenters describes VMs that run in several sites, and move between them.
// With no Load it is Silva's availability model. With one it is the
// performability model or, if NoFailures is set, the performance model.
type Datacenters struct {
	VMs        VMs
	Sites      []Site
	Backup     *Facility
	Transfer   Transfer
	Load       *Load
	Recovery   *Recovery
	NoFailures bool
}

// VMs describes the virtual machines, which are all alike.
type VMs struct {
	Required *expr.Node // for the cloud to be up
	Count    *expr.Node // that are kept running when there is no load; Required if nil
	ImageGB  *expr.Node
	Start    model.Time
	Failure  Failure // of a VM, and the repair of its slot
	Parallel bool    // images cross a link together, each at its full rate
}

// Failure is how something fails and is repaired. The zero value never fails.
type Failure struct{ TTF, TTR model.Time }

// Facility is a site or the backup server.
type Facility struct {
	Name            string
	Pos             source.Pos
	Server, Network []model.Block // in series
	Disaster        Failure
	Coordinates     *Coordinates
	Links           []Link // each given at one of its ends
}

// Site is a data centre.
type Site struct {
	Facility
	Servers, Slots *expr.Node // Slots is the most VMs on a server
}

// Load is a closed workload: each client asks for a VM, uses it and returns it.
type Load struct {
	Clients           *expr.Node
	Request, Lifetime model.Time
}

// Type implements model.Body.
func (*Datacenters) Type() string { return "datacenters" }

// HasUp implements model.Body.
func (c *Datacenters) HasUp() bool { return c.VMs.Required != nil }

// The priorities of immediate transitions. Those that clear up after a failure
// come first, each with a priority of its own: their order makes no difference,
// and so only one is explored.
const (
	giveUp = iota + 1
	admit
	migrate
	startHere
	clearUp
)

// cloudNet is the net of a Datacenters while it is written.
type cloudNet struct {
	*draft
	spec   *Datacenters
	sites  []*siteNet
	backup *facilityNet
	routes routes

	start      model.Time
	vmFailure  Failure
	components int // that are up or down
	clearings  int
}

func (c *Datacenters) generate(main *draft) {
	n := &cloudNet{draft: main, spec: c}
	required := n.inputOr("vms.required", c.VMs.Required, model.PositiveWhole, "")
	unplaced := n.inputOr("vms.count", c.VMs.Count, model.Whole, required)
	n.start = n.time("vms.start", "vms.start", c.VMs.Start)
	n.vmFailure = n.failure("vms", c.VMs.Failure)
	demand := unplaced
	if c.Load != nil {
		unplaced, demand = "0", n.input("load.clients", c.Load.Clients, model.PositiveWhole)
	}
	var running, slots []term
	for i := range c.Sites {
		s := n.addSite(&c.Sites[i], unplaced)
		running, slots = append(running, s.running), append(slots, s.capacity)
		if c.Load == nil {
			unplaced = n.let(s.Name+".vms_left", "max(0, %s - %s)", unplaced, s.capacity)
		}
	}
	n.sites[0].setWaiting(unplaced)
	if c.Backup != nil {
		n.backup = n.addFacility(c.Backup)
		n.backup.reachable = both(n.backup.reachable, n.addSeries(c.Backup, "server", c.Backup.Server))
	}
	n.routes = newRoutes(n)
	if !c.NoFailures {
		n.addMigrations()
	}
	n.addMeasures(required, sum(running...), sum(slots...))
	n.estimateMarkings(f("min(%s, %s)", demand, sum(slots...)), sum(slots...))
	if c.Load != nil {
		n.addLoad(c.Load, demand)
	}
	if c.Recovery != nil {
		n.addRecovery(c.Recovery)
	}
}

// nextClearing returns the priority of one more transition that clears up.
func (n *cloudNet) nextClearing() int {
	n.clearings++
	return clearUp + n.clearings
}

// senders returns the servers of a transition that sends images.
func (n *cloudNet) senders() term {
	if n.spec.VMs.Parallel {
		return infinite
	}
	return ""
}

// failure makes parameters of a failure's times, unless nothing fails.
func (n *cloudNet) failure(path string, given Failure) Failure {
	if !given.TTF.Given() || n.spec.NoFailures {
		return Failure{}
	}
	return Failure{n.time(path+".mttf", path+".ttf", given.TTF), n.time(path+".mttr", path+".ttr", given.TTR)}
}

// addMeasures adds equations 4.2 to 4.4. A share x / (x + y) keeps its digits near 1.
func (n *cloudNet) addMeasures(required, running, slots term) {
	if required != "" {
		n.net.Up = n.parse("%s >= %s", running, required)
		n.measure("capacity_availability", "E(min(%[1]s, %[2]s)) / (E(min(%[1]s, %[2]s)) + E(max(0, %[2]s - %[1]s)))", running, required)
	}
	n.measure("utilization", "E(%s) / %s", running, slots)
}

// estimateMarkings counts the markings roughly: the states of the components,
// times the ways to spread the VMs over their states, times each site's numbers
// of failed servers and of broken slots. Too high a count would only cost a
// simulation in place of a chain. It sums logarithms, which cannot overflow.
func (n *cloudNet) estimateMarkings(vms, slots term) {
	vms = n.let("vms.placed", "%s", vms)
	spare := n.let("vms.spare_share", "1 - %s / max(1, %s)", vms, slots)
	logs := []term{f("%d * log(2)", max(0, n.components-1))}
	for i, s := range n.sites {
		logs = append(logs, f("log(1 + %s / %d)", vms, 2*i+1), f("log(1 + %s * (1 + %s) / 4)", s.servers, spare))
		if i > 0 {
			logs = append(logs, f("log(1 + %s * %s / %d)", vms, spare, 2*i))
		}
		if s.slots != "" { // the ways to spread its VMs over its servers
			logs = append(logs, f("%s * log(1 + (min(%s, %s, %s) - 1) * min(%[4]s, %[5]s) * %[6]s / %[7]d)", s.classified, s.slots, f("max(1, %s)", s.servers), f("max(1, %s)", vms), s.capacity, spare, 2*i+2))
		}
		if s.broken != "" {
			logs = append(logs, f("log(1 + %s * (1 + %s) / 6)", s.capacity, spare))
		}
		if len(s.inbound) > 0 && (s.servers != "0" || s.reachable != "") {
			logs = append(logs, f("log(1 + %s * %s / %d)", vms, spare, 2*len(n.sites)+i))
		}
	}
	n.net.Markings = n.parse("exp(min(700, %s))", sum(logs...))
}

// addLoad adds the clients. As in Silva's 4.3.3 and 4.3.4, requests come one at
// a time, and one that finds no room waits only in the performance model.
func (n *cloudNet) addLoad(load *Load, clients term) {
	idle := n.place("clients_idle", clients)
	asking, served := n.place("clients_asking", "0"), n.place("clients_served", "0")
	n.transition("request", transition{in: arcs{idle}, out: arcs{asking}, delay: n.time("load.request", "load.request", load.Request)})
	complete := n.transition("complete", transition{in: arcs{served}, out: arcs{idle}, priority: n.nextClearing()})
	lifetime := n.time("load.lifetime", "load.lifetime", load.Lifetime)
	for _, s := range n.sites {
		s.add("admit", transition{in: arcs{asking}, out: arcs{s.waiting}, guard: s.hasRoom(), priority: admit})
		s.add("finish", transition{in: arcs{s.running}, out: arcs{s.free, served}, delay: lifetime, servers: infinite})
	}
	n.measure("throughput", "throughput(%s)", complete)
	if n.spec.NoFailures {
		return
	}
	refused := n.place("clients_refused", "0")
	n.transition("refuse", transition{in: arcs{asking}, out: arcs{refused}, priority: giveUp})
	for _, s := range n.sites {
		s.add("drop", transition{in: arcs{s.waiting}, out: arcs{refused}, priority: giveUp})
	}
	lose := n.transition("lose", transition{in: arcs{refused}, out: arcs{idle}, priority: n.nextClearing()})
	n.measure("completion", "throughput(%[1]s) / (throughput(%[1]s) + throughput(%[2]s))", complete, lose)
}
