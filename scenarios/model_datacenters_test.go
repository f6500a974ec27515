package scenarios

import (
	"fmt"
	"strings"
	"testing"
)

const twoSites = `parameters: {x: 1}
models:
  c:
    type: datacenters
    vms: {required: 1, start: 5min, image_gb: 4}
    transfer: {loss: 0.01}
    sites:
      a: {servers: 1, vm_slots: 2, disaster: {mttf: 1y, mttr: 1d}, links: {b: {km: 100}}}
      b: {servers: 1, vm_slots: 2, server: {os: {mttf: 9, mttr: 1}}, coordinates: {latitude: 1, longitude: 2}}
    backup: {links: {a: {mb_per_s: 2, sd: 1}}, coordinates: {latitude: 3, longitude: 4}}
    recovery: {vms: 1, rto: 1h}
`

func TestMistakesInDatacenters(t *testing.T) {
	if _, err := read(twoSites); err != nil {
		t.Fatal(err)
	}
	for _, c := range [][3]string{
		{"required: 1, ", "", "f:6:10: the availability variant needs the key required"},
		{"required: 1", "required: 0", "c.vms.required must be a whole number, at least 1, not 0"},
		{", image_gb: 4", "", "vms needs image_gb"},
		{"start: 5min", "start: 5min, mttf: 1y", "needs both mttf (or ttf) and mttr (or ttr)"},
		{"{mttf: 1y, mttr: 1d}", "{}", "needs both mttf"},
		{"{mttf: 9, mttr: 1}", "{mttf: 9}", `"os" needs both mttf (or ttf) and mttr (or ttr), or else model`},
		{"{mttf: 9, mttr: 1}", "{mttf: nine, mttr: 1}", `f:10:56: undefined name "nine"`},
		{"    transfer: {loss: 0.01}\n", "", "needs the share of packets that are lost"},
		{"loss: 0.01", "loss: 0", "c.transfer.loss must be over 0 and at most 1"},
		{"{b: {km: 100}}", "{}", "f:9:7: nothing says how far a is from b"},
		{"{b: {km: 100}}", "{backupp: {km: 100}}", `no site or backup named "backupp"; did you mean "backup"?`},
		{"{b: {km: 100}}", "{a: {km: 100}}", "a cannot have a link to itself"},
		{"{b: {km: 100}}", "{backup: {km: 1}}", "line 9 already joins a and backup"},
		{"{km: 100}", "{}", "the link to b needs km or mb_per_s"},
		{"{km: 100}", "{km: 100, mb_per_s: 1}", "give km or mb_per_s, not both"},
		{"{km: 100}", "{km: 100, sd: 1}", "sd needs mb_per_s beside it"},
		{"sd: 1", "sd: 3", "c.backup.links.a.variation must be over 0 and at most 1, not 1.5"},
		{"latitude: 1", "latitude: 91", "a plain number of degrees, from -90 to 90"},
		{"longitude: 2", "longitude: x", "a plain number of degrees, from -180 to 180"},
		{"latitude: 3, longitude: 4", "latitude: 1, longitude: 2", "b and backup have the same coordinates"},
		{"      b:", "      backup:", "the name of a site cannot be backup"},
		{"    backup:", "    #", "recovery needs a backup server"},
		{", rto: 1h", "", "recovery needs an rto, an rpo or both"},
		{"rto: 1h", "rpo: 1h", "rpo needs backup_period beside it"},
		{"    vms:", "    variant: performance\n    vms:", "f:6:14: the performance variant needs a load"},
		{"    vms: {", "    load: {clients: 1, request: 1, lifetime: 1}\n    vms: {count: 1, ", "remove count"},
		{"    vms:", "    parameters: {utilization: 1}\n    vms:", `"utilization" is a name that the type datacenters generates`},
		{"    vms:", "    measures: {m: c.a.rto_mte}\n    vms:", `did you mean "a.rto_met"?`},
	} {
		text := strings.Replace(twoSites, c[0], c[1], 1)
		_, err := read(text)
		wantMistake(t, c[1], err, c[2])
	}
	for set, want := range map[string]string{
		"c.a.servers=1.5": "must be a whole number", "c.a.vm_slots=0": "at least 1", "c.transfer.directness=2": "at most 1",
		"c.a.links.b.km=0": "must be over 0", "c.a.links.b.image_time=1": "no parameter is named",
	} {
		_, err := read(twoSites, set)
		wantMistake(t, set, err, want)
	}
}

func TestTheSitesHaveALimit(t *testing.T) {
	text := "models:\n  c:\n    type: datacenters\n    vms: {required: 1, start: 1}\n    sites:\n"
	for i := range maxSites + 1 {
		text += fmt.Sprintf("      s%d: {servers: 1, vm_slots: 1}\n", i)
	}
	_, err := read(text)
	wantMistake(t, "51 sites", err, "from 1 to 50 sites, not 51")
}

func TestMistakesInPools(t *testing.T) {
	const hot = "hot: {machines: 2, mttf: 9, mttr: 1"
	for keys, want := range map[string]string{
		hot + ", repairers: 1}, shared_station: {repairers: 1}": "a pool has no repairers of its own",
		hot + ", repairers: 0}":                                 "p.hot.repairers must be a whole number, at least 1",
		hot + "}, warm: {machines: 1, mttf: 9, mttr: 1}":        "move",
		hot + "}, form: split":                                  "interacting",
		hot + "}, measures: {a: p.availability}":                "has no availability",
	} {
		_, err := read("models: {p: {type: pools, " + keys + "}}")
		wantMistake(t, keys, err, want)
	}
}
