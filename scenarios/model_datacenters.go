package scenarios

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/cloud"
	"github.com/nines/nines/internal/model/expr"
)

// maxSites limits a net that grows with the cube of the sites.
const maxSites = 50

// backupName is how links and parameters name the backup server.
const backupName = "backup"

type datacentersStanza struct {
	Node     *yamlfile.Node           `yaml:",node"`
	Variant  string                   `yaml:"variant" enum:"availability,performance,performability" doc:"Failures alone, the load alone, or both. By default performability if there is a load, and otherwise availability."`
	VMs      vmsStanza                `yaml:"vms,required" doc:"The virtual machines."`
	Sites    yamlfile.Map[siteStanza] `yaml:"sites,required" doc:"The data centres, by name."`
	Backup   *facilityStanza          `yaml:"backup" doc:"The server that holds a copy of every image."`
	Transfer *transferStanza          `yaml:"transfer" doc:"What turns a distance into a transfer rate."`
	Load     *loadStanza              `yaml:"load" doc:"Clients that each ask for a VM, use it and return it."`
	Recovery *recoveryStanza          `yaml:"recovery" doc:"The recovery time and recovery point objectives."`
}

type vmsStanza struct {
	Required  *expr.Node    `yaml:"required,whole" doc:"The running VMs that the cloud needs to be up."`
	Count     *expr.Node    `yaml:"count,whole" doc:"The VMs that are kept running when there is no load; by default those required."`
	ImageGB   *expr.Node    `yaml:"image_gb,positive" doc:"The size of an image, in GB of 1,000 MB."`
	Start     model.Time    `yaml:"start,required" doc:"The time to start a VM: a mean, or a distribution."`
	Transfers string        `yaml:"transfers" enum:"serial,parallel" doc:"Whether images cross a link one at a time, the default, or together, each at its full rate."`
	Failure   failureStanza `yaml:",inline"`
}

type failureStanza struct {
	Node  *yamlfile.Node `yaml:",node"`
	Times timesStanza    `yaml:",inline"`
}

type siteStanza struct {
	Servers  *expr.Node     `yaml:"servers,required,whole" doc:"The number of servers."`
	Slots    *expr.Node     `yaml:"vm_slots,required,whole" doc:"The most VMs on one server."`
	Facility facilityStanza `yaml:",inline"`
}

type facilityStanza struct {
	Server      yamlfile.Map[partStanza] `yaml:"server" doc:"The parts that one server needs, by name."`
	Network     yamlfile.Map[partStanza] `yaml:"network" doc:"The parts that all its servers need, by name."`
	Disaster    *failureStanza           `yaml:"disaster" doc:"The time to a disaster, and to recover from one."`
	Coordinates *coordinatesStanza       `yaml:"coordinates" doc:"Where it is, for the distances that links does not give."`
	Links       yamlfile.Map[linkStanza] `yaml:"links" doc:"The connections to other sites and to backup. Each serves both directions."`
}

type partStanza struct {
	Failure failureStanza `yaml:",inline"`
	Model   model.Ref     `yaml:"model" doc:"The model or component of which this is an independent copy, in place of times."`
}

type coordinatesStanza struct {
	Latitude  *expr.Node `yaml:"latitude,required" doc:"Degrees north, as a plain number."`
	Longitude *expr.Node `yaml:"longitude,required" doc:"Degrees east, as a plain number."`
}

type linkStanza struct {
	Node *yamlfile.Node `yaml:",node"`
	Km   *expr.Node     `yaml:"km,positive" doc:"The distance."`
	Rate *expr.Node     `yaml:"mb_per_s,positive" doc:"A measured rate in megabytes a second, in place of a distance."`
	SD   *expr.Node     `yaml:"sd,positive" doc:"The standard deviation of that rate. Without it, transfer times are exponential."`
}

type transferStanza struct {
	Loss         *expr.Node `yaml:"loss,required,probability" doc:"The share of packets that are lost."`
	Directness   *expr.Node `yaml:"directness,probability" doc:"The distance over the length of the route; 0.45 by default."`
	SegmentBytes *expr.Node `yaml:"segment_bytes,positive" doc:"TCP's maximum segment size; 1460 by default."`
}

type loadStanza struct {
	Clients  *expr.Node `yaml:"clients,required,whole" doc:"The number of clients."`
	Request  model.Time `yaml:"request,required" doc:"The time between requests, while any client has no VM."`
	Lifetime model.Time `yaml:"lifetime,required" doc:"The time for which a client uses a VM."`
}

type recoveryStanza struct {
	Node         *yamlfile.Node `yaml:",node"`
	VMs          *expr.Node     `yaml:"vms,required,whole" doc:"The VMs to recover, or to back up."`
	Success      *expr.Node     `yaml:"success,probability" doc:"The probability that a transfer need not be repeated; 1 by default."`
	RTO          quantity       `yaml:"rto,nonnegative" doc:"The recovery time objective."`
	Detection    model.Time     `yaml:"detection" doc:"The time to notice a disaster; none by default."`
	RPO          quantity       `yaml:"rpo,nonnegative" doc:"The recovery point objective."`
	BackupPeriod quantity       `yaml:"backup_period,nonnegative" doc:"The time from one backup to the next."`
	BackupGB     *expr.Node     `yaml:"backup_gb,positive" doc:"What a backup sends for each VM; by default its whole image."`
	Store        model.Time     `yaml:"store" doc:"The time for the backup server to store what a VM sent; none by default."`
}

func (s *datacentersStanza) body(r *reader) (_ model.Body, err error) {
	c := &cloud.Datacenters{
		VMs:        cloud.VMs{Required: s.VMs.Required, Count: s.VMs.Count, ImageGB: s.VMs.ImageGB, Start: s.VMs.Start, Parallel: s.VMs.Transfers == "parallel"},
		Transfer:   cloud.Transfer{TimeUnit: r.model.TimeUnit},
		NoFailures: s.Variant == "performance",
	}
	if t := s.Transfer; t != nil {
		c.Transfer.Loss = t.Loss
		c.Transfer.Directness = cmp.Or(t.Directness, expr.NewNumber(0.45, t.Loss.Pos))
		c.Transfer.SegmentBytes = cmp.Or(t.SegmentBytes, expr.NewNumber(1460, t.Loss.Pos))
	}
	if c.VMs.Failure, err = s.VMs.Failure.failure(false); err != nil {
		return nil, err
	}
	for _, read := range []func(*cloud.Datacenters) error{s.readLoad, s.readFacilities, s.readRecovery} {
		if err := read(c); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (s *datacentersStanza) readLoad(c *cloud.Datacenters) error {
	switch loaded := s.Variant != "availability" && s.Load != nil; {
	case loaded && s.VMs.Count != nil:
		return s.VMs.Count.Pos.Errorf("with a load, the clients decide how many VMs run; remove count")
	case loaded:
		c.Load = &cloud.Load{Clients: s.Load.Clients, Request: s.Load.Request, Lifetime: s.Load.Lifetime}
	case strings.HasPrefix(s.Variant, "perform"):
		return s.Node.Get("variant").Pos.Errorf("the %s variant needs a load", s.Variant)
	case s.VMs.Required == nil:
		return s.Node.Get("vms").Pos.Errorf("the availability variant needs the key required: how many VMs must run")
	}
	return nil
}

func (s *datacentersStanza) readFacilities(c *cloud.Datacenters) (err error) {
	if len(s.Sites) == 0 || len(s.Sites) > maxSites {
		return s.Node.Get("sites").Pos.Errorf("a model has from 1 to %d sites, not %d", maxSites, len(s.Sites))
	}
	c.Sites, err = declareEach(nameSet{}, "a site", s.Sites, func(entry yamlfile.Entry[siteStanza]) (cloud.Site, error) {
		if entry.Name == backupName || strings.Contains(entry.Name, ".") {
			return cloud.Site{}, entry.Pos.Errorf("the name of a site cannot be %s, nor hold a dot", backupName)
		}
		facility, err := entry.Value.Facility.facility(entry.Name, entry.Pos)
		return cloud.Site{Facility: facility, Servers: entry.Value.Servers, Slots: entry.Value.Slots}, err
	})
	if err != nil {
		return err
	}
	var all []cloud.Facility
	for _, site := range c.Sites {
		all = append(all, site.Facility)
	}
	if s.Backup != nil {
		backup, err := s.Backup.facility(backupName, s.Node.Get(backupName).Pos)
		if err != nil {
			return err
		}
		c.Backup, all = &backup, append(all, backup)
	}
	return checkLinks(all)
}

// checkLinks sees that each link joins two of the facilities, and is given once.
func checkLinks(all []cloud.Facility) error {
	var names []string
	for _, facility := range all {
		names = append(names, facility.Name)
	}
	given := map[[2]string]source.Pos{}
	for _, from := range all {
		for _, link := range from.Links {
			to, at := link.To.Name, link.To.Pos
			switch first, twice := given[[2]string{to, from.Name}]; {
			case !slices.Contains(names, to):
				return at.Errorf("this model has no site or backup named %q%s", to, source.Suggest(to, names))
			case to == from.Name:
				return at.Errorf("%s cannot have a link to itself", to)
			case twice:
				return at.Errorf("a link serves both directions, and line %d already joins %s and %s", first.Line, to, from.Name)
			}
			given[[2]string{from.Name, to}] = at
		}
	}
	return nil
}

func (s *datacentersStanza) readRecovery(c *cloud.Datacenters) error {
	given := s.Recovery
	if given == nil {
		return nil
	}
	if s.Backup == nil {
		return given.Node.Pos.Errorf("recovery needs a backup server: add the key backup to the model")
	}
	if given.RTO.Node == nil && given.RPO.Node == nil {
		return given.Node.Pos.Errorf("recovery needs an rto, an rpo or both")
	}
	for _, keys := range [][2]string{{"detection", "rto"}, {"rpo", "backup_period"}, {"backup_period", "rpo"}, {"backup_gb", "rpo"}, {"store", "rpo"}} {
		if err := needs(given.Node, keys[0], keys[1]); err != nil {
			return err
		}
	}
	c.Recovery = &cloud.Recovery{
		VMs: given.VMs, Success: given.Success, RTO: given.RTO.Node, Detection: given.Detection,
		RPO: given.RPO.Node, BackupPeriod: given.BackupPeriod.Node, BackupGB: given.BackupGB, Store: given.Store,
	}
	return nil
}

// needs refuses a stanza that has key without other.
func needs(stanza *yamlfile.Node, key, other string) error {
	if value := stanza.Get(key); value != nil && stanza.Get(other) == nil {
		return value.Pos.Errorf("%s needs %s beside it", key, other)
	}
	return nil
}

func (s facilityStanza) facility(name string, at source.Pos) (f cloud.Facility, err error) {
	f = cloud.Facility{Name: name, Pos: at}
	var errs [5]error
	f.Server, errs[0] = declareEach(nameSet{}, "a part", s.Server, part)
	f.Network, errs[1] = declareEach(nameSet{}, "a part", s.Network, part)
	f.Links, errs[2] = declareEach(nameSet{}, "a link", s.Links, link)
	if s.Disaster != nil {
		f.Disaster, errs[3] = s.Disaster.failure(true)
	}
	if s.Coordinates != nil {
		f.Coordinates, errs[4] = s.Coordinates.coordinates()
	}
	return f, cmp.Or(errs[:]...)
}

// failure reads both times or, unless they are needed, neither.
func (s failureStanza) failure(needed bool) (f cloud.Failure, err error) {
	f.TTF, f.TTR, err = s.Times.times(s.Node)
	if err == nil && (f.TTF.Given() != f.TTR.Given() || needed && !f.TTF.Given()) {
		err = s.Node.Pos.Errorf("this needs both mttf (or ttf) and mttr (or ttr)")
	}
	return f, err
}

func part(entry yamlfile.Entry[partStanza]) (model.Block, error) {
	s := entry.Value
	block := blockStanza{Node: s.Failure.Node, Times: s.Failure.Times, Model: s.Model}
	return eventStanza{Block: block}.block(model.Ref{Name: entry.Name, Pos: entry.Pos}, "model")
}

func link(entry yamlfile.Entry[linkStanza]) (cloud.Link, error) {
	s := entry.Value
	made := cloud.Link{To: model.Ref{Name: entry.Name, Pos: entry.Pos}, Km: s.Km, Rate: s.Rate, RateDev: s.SD}
	if s.Km == nil && s.Rate == nil {
		return made, entry.Pos.Errorf("the link to %s needs km or mb_per_s", entry.Name)
	}
	return made, cmp.Or(atMostOne(s.Node, "km", "mb_per_s"), needs(s.Node, "sd", "mb_per_s"))
}

// coordinates takes plain numbers only: a distance would not follow a parameter.
func (s coordinatesStanza) coordinates() (*cloud.Coordinates, error) {
	degrees := func(n *expr.Node, most float64) (float64, error) {
		value, ok := literal(n)
		if !ok || !(math.Abs(value) <= most) {
			return 0, n.Pos.Errorf("this must be a plain number of degrees, from -%g to %g", most, most)
		}
		return value, nil
	}
	latitude, err := degrees(s.Latitude, 90)
	longitude, other := degrees(s.Longitude, 180)
	return &cloud.Coordinates{Latitude: latitude, Longitude: longitude}, cmp.Or(err, other)
}
