package cloud

import (
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// Recovery holds the objectives of disaster recovery (Silva, 4.4). It has an
// RTO, an RPO or both.
type Recovery struct {
	VMs     *expr.Node // that are recovered, or backed up
	Success *expr.Node // the probability that a transfer need not be repeated; 1 if nil

	RTO       *expr.Node
	Detection model.Time // none if not given

	RPO, BackupPeriod *expr.Node
	BackupGB          *expr.Node // sent for each VM; the whole image if nil
	Store             model.Time // none if not given
}

// delivery is some data for each of some VMs, sent over one route.
// Its terms and times are those of the main model.
type delivery struct {
	vms, gb, success term
	before           model.Time // the first is sent
	after            model.Time // each arrives
	afterServers     term
	senders          term
}

// addRecovery adds, for each site, a net for its recovery from the backup server
// and one for its backup.
func (n *cloudNet) addRecovery(r *Recovery) {
	optional := func(path string, t model.Time) model.Time {
		if !t.Given() {
			return t
		}
		return n.time(path, path, t)
	}
	common := delivery{
		vms:     n.input("recovery.vms", r.VMs, model.PositiveWhole),
		success: n.inputOr("recovery.success", r.Success, model.PositiveProbability, "1"),
		senders: n.senders(),
	}
	if r.RTO != nil {
		restore := common
		restore.gb, restore.before = n.routes.imageSize(r.RTO.Pos), optional("recovery.detection", r.Detection)
		restore.after, restore.afterServers = n.start, infinite
		n.addObjective("recovery", "rto_met", restore, n.input("recovery.rto", r.RTO, model.NotNegative))
	}
	if r.RPO != nil {
		save := common
		if save.gb = n.inputOr("recovery.backup_gb", r.BackupGB, model.Positive, ""); save.gb == "" {
			save.gb = n.routes.imageSize(r.RPO.Pos)
		}
		save.after = optional("recovery.store", r.Store)
		// At worst, a disaster strikes just before a backup is complete.
		rpo, period := n.input("recovery.rpo", r.RPO, model.NotNegative), n.input("recovery.backup_period", r.BackupPeriod, model.NotNegative)
		n.addObjective("backup", "rpo_met", save, f("max(0, %s - %s)", rpo, period))
	}
}

// addObjective adds each site's probability that a delivery ends by a deadline.
func (n *cloudNet) addObjective(name, measure string, work delivery, deadline term) {
	for _, s := range n.sites {
		d := n.newNet(n.helper(s.Name + "." + name))
		d.addDelivery(work, n.routes.between(s.Facility, n.backup.Facility))
		// Unlike P, an unreliability keeps its digits near 1.
		n.measure(s.Name+"."+measure, "%s(%s)", expr.Quote(d.model.Name, "unreliability"), deadline)
	}
}

func (d *draft) addDelivery(work delivery, over *route) {
	always := func(string) bool { return true }
	vms := d.borrow("vms", work.vms)
	pending, queued := d.place("pending", "1"), d.place("queued", "0")
	arrived, ready, finished := d.place("arrived", "0"), d.place("ready", "0"), d.place("finished", "0")
	d.transition("begin", transition{in: arcs{pending}, out: arcs{times(queued, vms)}, delay: d.exportTime(work.before, always)})
	mean, success := d.borrow("transfer_time", f("%s * %s", work.gb, over.perGB)), d.borrow("success", work.success)
	switch {
	case over.variation == "":
		d.transition("send", transition{in: arcs{queued}, out: arcs{arrived}, rate: f("%s / %s", success, mean), servers: work.senders})
	case work.senders == "":
		d.addPhasedSending(queued, arrived, mean, d.borrow("variation", over.variation), success)
	default: // phases for each image would be too many states, so this is simulated
		sent := d.place("sent", "0")
		d.transition("send", transition{in: arcs{queued}, out: arcs{sent}, delay: d.lognormal(mean, d.borrow("variation", over.variation)), servers: work.senders})
		d.transition("accept", transition{in: arcs{sent}, out: arcs{arrived}, weight: success})
		d.transition("resend", transition{in: arcs{sent}, out: arcs{queued}, weight: f("1 - %s", success)})
	}
	d.transition("settle", transition{in: arcs{arrived}, out: arcs{ready}, delay: d.exportTime(work.after, always), servers: work.afterServers})
	d.transition("finish", transition{in: arcs{times(ready, vms)}, out: arcs{finished}})
	// The end is no mistake, and must not be reported as a deadlock.
	d.transition("rest", transition{in: arcs{finished}, out: arcs{finished}, delay: d.mean(mean)})
	d.net.Up = d.parse("not %s", finished)
}

// minVariation keeps a transfer within maxPhases.
const (
	minVariation = 0.01
	maxPhases    = "10001"
)

// addPhasedSending adds a transfer whose time has a given mean and variation: k
// exponential phases, of which the last is sometimes left out (Tijms's mixture
// of Erlangs). Only rates depend on k, so that the mean and the variation keep
// their derivatives.
func (d *draft) addPhasedSending(queued, arrived, mean, variation, success term) {
	square := d.let("spread", "max(%s, %g) ^ 2", variation, minVariation)
	k := d.let("phases", "floor(1 / %s + 1e-9) + 1", square)
	short := d.let("short", "min(1, max(0, (%[1]s * %[2]s - sqrt(max(0, %[1]s * (1 + %[2]s) - %[1]s ^ 2 * %[2]s))) / (1 + %[2]s)))", k, square)
	rate := d.let("phase_rate", "(%s - %s) / %s", k, short, mean)
	phase := d.place("phase", "0")
	ending := f("when(%[1]s > %[2]s - 2, 1, when(%[1]s == %[2]s - 2, %[3]s, 0))", phase, k, short)
	d.transition("advance", transition{out: arcs{phase}, inhibit: arcs{times(phase, maxPhases)}, guard: queued, rate: f("%s * (1 - %s)", rate, ending)})
	d.transition("send", transition{in: arcs{queued, times(phase, phase)}, out: arcs{arrived}, rate: f("%s * %s * %s", rate, ending, success)})
	d.transition("resend", transition{in: arcs{times(phase, phase)}, guard: queued, rate: f("%s * %s * (1 - %s)", rate, ending, success)})
}
