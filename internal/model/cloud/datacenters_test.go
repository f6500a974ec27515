package cloud_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/petri"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/solver"
)

func TestOneSiteIsItsPartsInSeriesAndThenAStart(t *testing.T) {
	h := read(t, `
models:
  cloud:
    type: datacenters
    vms: {required: 1, start: 0.5}
    sites:
      a:
        servers: 1
        vm_slots: 1
        server: {os: {mttf: 400, mttr: 1}, hardware: {mttf: 100, mttr: 12}}
        network: {switch: {mttf: 200, mttr: 4}}
        disaster: {mttf: 1000, mttr: 50}`)
	parts, failures := 400.0/401*100/112*200/204*1000/1050, 1.0/400+1.0/100+1.0/200+1.0/1000
	want := parts * 2 / (2 + failures) // the start must end before the next failure
	expect(t, h, map[string]float64{
		"cloud.availability": want, "cloud.capacity_availability": want, "cloud.utilization": want,
		"cloud.mttf": 1 / failures, "cloud.mttff": 1 / failures, "cloud.a.server.mttf": 80, "cloud.a.server.availability": 400.0 / 401 * 100 / 112,
	})
}

func TestFullServersAreIndependent(t *testing.T) {
	h := read(t, `
models:
  cloud:
    type: datacenters
    vms: {required: 2, count: 3, start: 0.5}
    sites: {a: {servers: 3, vm_slots: 1, server: {box: {mttf: 10, mttr: 1}}}}`)
	p := 10.0 / 11 * 2 / 2.1
	two := 3*p*p*(1-p) + p*p*p
	expect(t, h, map[string]float64{"cloud.availability": two, "cloud.utilization": p, "cloud.capacity_availability": two + 3*p*(1-p)*(1-p)/2})
}

// twoSites has one VM, and sites that only disasters stop.
const twoSites = `
parameters: {life: 100}
models:
  cloud:
    type: datacenters
    vms: {required: 1, start: 0.5, image_gb: 3.6}
    sites:
      a: {servers: 1, vm_slots: 1, disaster: {mttf: life, mttr: 10}, links: {b: {mb_per_s: 100}}}
      b: {servers: 1, vm_slots: 1, disaster: {mttf: life, mttr: 10}}
    backup: {links: {a: {mb_per_s: 0.5}, b: {mb_per_s: 0.5}}}`

func TestRestoringFromTheBackupMatchesAChainWrittenOut(t *testing.T) {
	h := read(t, twoSites+`
  chain:   # the VM, then its own site and the other one (Up, Down)
    type: ctmc
    parameters: {fail: 1 / life, mend: 0.1, start: 2, send: 0.5}
    transitions:
      RunUU -> SendDU: fail
      RunUU -> RunUD: fail
      RunUD -> RunUU: mend
      RunUD -> WaitDD: fail
      StartUU -> RunUU: start
      StartUU -> SendDU: fail
      StartUU -> StartUD: fail
      StartUD -> RunUD: start
      StartUD -> StartUU: mend
      StartUD -> WaitDD: fail
      WaitDD -> StartUD: mend
      WaitDD -> SendDU: mend
      SendDU -> StartUD: send
      SendDU -> SendUU: mend
      SendDU -> WaitDD: fail
      SendUU -> StartUU: send
      SendUU -> SendDU: fail
      SendUU -> StartUD: fail
    up: [RunUU, RunUD]`)
	expect(t, h, map[string]float64{"cloud.unavailability": value(t, h, "chain.unavailability"), "cloud.mttr": value(t, h, "chain.mttr")})
}

func TestWithQuickTransfersAnySiteWillDo(t *testing.T) {
	for sites := 1; sites <= 4; sites++ {
		text := `
models:
  cloud:
    type: datacenters
    vms: {required: 1, start: 1e-11, image_gb: 1e-11}
    transfer: {loss: 0.01}
    backup: {coordinates: {latitude: 0, longitude: 0}}
    sites:`
		for i := range sites {
			text += fmt.Sprintf("\n      site-%d: {servers: 1, vm_slots: 1, disaster: {mttf: 9, mttr: 1}, coordinates: {latitude: 1, longitude: %d}}", i, i)
		}
		verify.Near(t, fmt.Sprint(sites, " sites"), value(t, read(t, text), "cloud.unavailability"), math.Pow(0.1, float64(sites)), 1e-6)
	}
}

func TestTransferTimesComeFromDistanceOrRate(t *testing.T) {
	const text = `
time_unit: min
models:
  cloud:
    type: datacenters
    vms: {required: 1, start: 5, image_gb: 4}
    transfer: {loss: 0.01}
    sites:
      a: {servers: 1, vm_slots: 1, links: {b: {km: 450}, c: {mb_per_s: 2, sd: 0.5}}}
      b: {servers: 1, vm_slots: 1, coordinates: {latitude: 0, longitude: -45}}
      c: {servers: 1, vm_slots: 1, coordinates: {latitude: 60, longitude: 45}}`
	expect(t, read(t, text), map[string]float64{
		"cloud.a.links.b.mb_per_s":   1.46, // 1,460 bytes ten times in each round trip of 10 ms
		"cloud.a.links.b.image_time": 4000 / 1.46 / 60,
		"cloud.a.links.c.image_time": 2000 * (1 + 0.25*0.25) / 60,
		"cloud.b.links.c.km":         6371.0088 * math.Pi / 2,
	})
}

const loaded = `
models:
  cloud:
    type: datacenters
    variant: VARIANT
    load: {clients: 3, request: 1, lifetime: 2}
    vms: {start: 1e-9}
    sites: {a: {servers: 2, vm_slots: 1}}`

func TestARequestThatFindsNoRoomIsLostOrWaits(t *testing.T) {
	for variant, want := range map[string]map[string]float64{
		// Erlang's loss system: the states have the weights 1, 2 and 2.
		"performability": {"cloud.completion": 3.0 / 5, "cloud.throughput": 3.0 / 5, "cloud.utilization": 3.0 / 5},
		// M/M/2/3, whose one more state has the weight 2.
		"performance": {"cloud.throughput": 5.0 / 7, "cloud.utilization": 5.0 / 7},
	} {
		h := read(t, strings.Replace(loaded, "VARIANT", variant, 1))
		for measure, number := range want {
			verify.Near(t, variant+" "+measure, value(t, h, measure), number, 1e-7)
		}
	}
}

func TestARequestIsLostWithItsOnlyServer(t *testing.T) {
	const text = `
models:
  cloud:
    type: datacenters
    variant: VARIANT
    load: {clients: 1, request: 1, lifetime: 2}
    vms: {required: 1, start: 1e-9}
    sites: {a: {servers: 1, vm_slots: 1, server: {box: {mttf: 10, mttr: 1}}}}`
	variant := func(name string) *solver.Hierarchy { return read(t, strings.Replace(text, "VARIANT", name, 1)) }
	busy := 10.0 / 11 / (1 + 0.5 + 0.1)
	verify.Near(t, "completion", value(t, variant("performability"), "cloud.completion"), busy*0.5/(1-busy), 1e-7)
	verify.Near(t, "without failures", value(t, variant("performance"), "cloud.utilization"), 2.0/3, 1e-7)
	verify.Near(t, "without the load", value(t, variant("availability"), "cloud.availability"), 10.0/11, 1e-7)
}

const objectives = `
parameters: {t: 3}
models:
  cloud:
    type: datacenters
    vms: {required: 1, start: 1, image_gb: 3.6}
    sites:
      plain: {servers: 1, vm_slots: 1, links: {backup: {mb_per_s: 1}, measured: {mb_per_s: 1}}}
      measured: {servers: 1, vm_slots: 1, links: {backup: {mb_per_s: 1, sd: 0.3}}}
    backup: {}
    recovery: {vms: 1, rto: t, detection: 1, rpo: 24 + t, backup_period: 24, backup_gb: 1.8, success: 1}`

func TestObjectivesAreCurvesOverTime(t *testing.T) {
	p := plan(t, read(t, objectives), "cloud.plain.rto_met", "cloud.plain.rpo_met")
	for _, at := range []float64{0, 0.5, 3, 10} {
		solution, err := p.Solve(t.Context(), solver.Options{Set: map[string]float64{"t": at}})
		if err != nil || len(solution.Warnings) > 0 {
			t.Fatal(err, solution.Warnings)
		}
		verify.Near(t, "rto_met", solution.Values[0].Value, distuv.Gamma{Alpha: 3, Beta: 1}.CDF(at), 1e-9)
		verify.Near(t, "rpo_met", solution.Values[1].Value, 1-math.Exp(-2*at), 1e-9)
	}
	expect(t, read(t, objectives, "cloud.recovery.rpo=20"), map[string]float64{"cloud.plain.rpo_met": 0})
	expect(t, read(t, objectives, "cloud.recovery.vms=4", "cloud.recovery.success=0.8"), map[string]float64{
		"cloud.plain.rpo_met":                          distuv.Gamma{Alpha: 4, Beta: 1.6}.CDF(3),
		"cloud.plain.backup.P(finished, 1)":            distuv.Gamma{Alpha: 4, Beta: 1.6}.CDF(1),
		"cloud.measured.backup.mean_time_to(finished)": 4 * 0.5 * 1.09 / 0.8,
	})
}

func TestAMeasuredTransferKeepsItsMeanAndDeviation(t *testing.T) {
	for _, variation := range []float64{0.1, 0.19, 0.5, 0.8, 1} {
		p := plan(t, read(t, objectives, fmt.Sprint("cloud.measured.links.backup.sd=", variation)), "1 - cloud.measured.rpo_met")
		mean := 0.5 * (1 + variation*variation)
		// The moments of the time, from its survival function by Simpson's rule.
		const steps = 120
		var first, second float64
		width := mean * (1 + 18*variation) / steps
		for i := range steps + 1 {
			at, weight := float64(i)*width, float64(2+2*(i%2))*width/3
			if i == 0 || i == steps {
				weight /= 2
			}
			solution, err := p.Solve(t.Context(), solver.Options{Set: map[string]float64{"t": at}})
			require.NoError(t, err)
			first, second = first+weight*solution.Values[0].Value, second+2*at*weight*solution.Values[0].Value
		}
		verify.Near(t, "mean", first, mean, 1e-3)
		verify.Near(t, "variation", math.Sqrt(second-first*first)/first, variation, 1e-3)
	}
}

func TestSimulationAgreesWithTheChain(t *testing.T) {
	h := example(t, "datacenters-2", "clients=3", "cloud.load.lifetime=100", "cloud.load.request=20", "cloud.rio.servers=1", "cloud.brasilia.servers=1",
		"cloud.rio.disaster.mttf=500", "cloud.brasilia.disaster.mttf=900", "cloud.backup.server.machine.mttf=500")
	measures := []string{"cloud.utilization", "cloud.throughput", "cloud.completion"}
	exact := solve(t, h, solver.Options{}, measures...).Values
	for i, v := range solve(t, h, solver.Options{Method: engine.Simulation, Seed: 1, Precision: 0.03}, measures...).Values {
		if !v.Simulated || exact[i].Simulated || math.Abs(v.Value-exact[i].Value) > v.High-v.Low {
			t.Errorf("%s: simulated %+v, and exact %+v", measures[i], v, exact[i])
		}
	}
}

func TestEveryGeneratedNetIsBounded(t *testing.T) {
	for _, h := range []*solver.Hierarchy{
		example(t, "datacenters-2"), example(t, "datacenters-3", "servers=40", "required=40"), example(t, "datacenters-4"), example(t, "machine-pools"),
	} {
		for _, name := range h.Models("spn") {
			_, err := h.Inspect(t.Context(), name, solver.Options{}, func(m engine.Model, inputs []float64, _ *engine.Options) error {
				conservation, err := m.(*petri.Model).Conservation(inputs)
				if len(conservation.Uncovered) > 0 || conservation.Partial {
					t.Errorf("%s: nothing bounds %q", name, conservation.Uncovered)
				}
				return err
			})
			require.NoError(t, err)
		}
	}
}

func TestCountsChangeWithoutReadingTheFileAgain(t *testing.T) {
	p := plan(t, example(t, "datacenters-1"), "cloud.unavailability")
	seen := map[float64]bool{}
	for name, count := range map[string]float64{"servers": 1, "cloud.paris.servers": 2, "cloud.paris.vm_slots": 3, "cloud.vms.required": 1} {
		solution, err := p.Solve(t.Context(), solver.Options{Set: map[string]float64{name: count}})
		require.NoError(t, err)
		verify.Near(t, name, solution.Values[0].Value, value(t, example(t, "datacenters-1", fmt.Sprint(name, "=", count)), "cloud.unavailability"), 1e-9)
		seen[solution.Values[0].Value] = true
	}
	if len(seen) != 4 {
		t.Errorf("some counts made no difference: %v", seen)
	}
}

func TestDatacentersHaveDerivatives(t *testing.T) {
	checkDerivatives(t, example(t, "datacenters-1"), "cloud.unavailability",
		"disaster_mttf", "to_paris", "cloud.transfer.loss", "cloud.vms.image_gb", "cloud.vms.start", "cloud.paris.server.hardware.mttr")
	checkDerivatives(t, read(t, objectives, "cloud.recovery.success=0.9"), "cloud.measured.rto_met",
		"t", "cloud.measured.links.backup.mb_per_s", "cloud.measured.links.backup.sd", "cloud.recovery.success", "cloud.recovery.detection")
}

func TestDatacentersTakePartInTheHierarchy(t *testing.T) {
	h := read(t, `
components: {box: {mttf: 100, mttr: 1}}
services: {site: {predict: cloud.availability}}
models:
  pair: {type: rbd, blocks: {router: {mttf: 10, mttr: 1, count: 2}}, up: any(router)}
  cloud:
    type: datacenters
    parameters: {life: 50}
    vms: {required: 1, start: 1e-9}
    sites: {a: {servers: 1, vm_slots: 1, server: {box: {model: box}}, network: {routers: {model: pair}, switch: {mttf: life, mttr: 1}}}}
    measures: {offline: P(a_network_down)}
  better: {extends: cloud, parameters: {life: 99}}
  larger: {extends: better, parameters: {a.servers: 2}}
  shop: {type: rbd, blocks: {back: {model: cloud}, front: {availability: 0.5}}, up: front and back}`)
	const routers, box = 1 - 1.0/121, 100.0 / 101
	for measure, want := range map[string]float64{
		"site.availability": box * routers * 50 / 51, "shop.availability": box * routers * 25 / 51, "better.offline": 1 - routers*0.99,
		"larger.availability": (1 - 1.0/101/101) * routers * 0.99, "larger.utilization": (1 - 1.0/101/101) * routers * 0.99 / 2,
	} {
		verify.Near(t, measure, value(t, h, measure), want, 1e-7)
	}
	accelerated := solver.Options{Acceleration: solver.Acceleration{Failure: 10}}
	verify.Near(t, "accelerated", solve(t, h, accelerated, "site.predict").Values[0].Value, 10.0/11*routers*50/51, 1e-7)
	verify.Near(t, "always up", solve(t, h, solver.Options{AlwaysUp: []string{"box"}}, "site.predict").Values[0].Value, routers*50/51, 1e-7)
	for _, measure := range h.Measures() {
		if strings.Contains(measure.Name, ".a.") {
			t.Errorf("the results include the helper's %s", measure.Name)
		}
	}
}

// perServer is Silva's net for one site: a VM goes to any server with room, and
// stays there until that fails.
func perServer(servers, slots, vms int) string {
	var places, transitions, running []string
	for i := range servers {
		name := strings.NewReplacer("#", fmt.Sprint(i))
		places = append(places, name.Replace(fmt.Sprintf("up#: 1, down#: 0, free#: %d, starting#: 0, running#: 0", slots)))
		transitions = append(transitions, name.Replace(`fail#: {in: up#, out: down#, delay: 800}, mend#: {in: down#, out: up#, delay: 10},
      place#: {in: [waiting, free#], out: starting#, guard: up#}, start#: {in: starting#, out: running#, delay: 5min, servers: infinite},
      stop#: {in: running#, out: [free#, waiting], guard: down#}, cancel#: {in: starting#, out: [free#, waiting], guard: down#}`))
		running = append(running, name.Replace("running#"))
	}
	return fmt.Sprintf(`
models:
  cloud: {type: datacenters, vms: {required: %[1]d, start: 5min}, sites: {a: {servers: %d, vm_slots: %d, server: {box: {mttf: 800, mttr: 10}}}}}
  net: {type: spn, places: {waiting: %[1]d, %[4]s}, transitions: {%s}, up: %s >= %[1]d}`,
		vms, servers, slots, strings.Join(places, ", "), strings.Join(transitions, ", "), strings.Join(running, " + "))
}

// With -v, this prints the figures in docs/cloud-models.md.
func TestCountingServersAgreesWithANetForEach(t *testing.T) {
	for _, size := range [][3]int{{3, 1, 2}, {1, 3, 2}, {3, 2, 1}, {2, 2, 2}, {3, 2, 2}, {3, 2, 3}, {4, 2, 4}, {3, 4, 4}} {
		h := read(t, perServer(size[0], size[1], size[2]))
		ratios := solve(t, h, solver.Options{}, "cloud.unavailability / net.unavailability",
			fmt.Sprintf("(1 - cloud.capacity_availability) * %d / net.E(waiting + starting0 * %d)", size[2], size[0])).Values
		t.Logf("%d servers of %d slots, %d VMs: downtime %+.1f%%, lost capacity %+.1f%%", size[0], size[1], size[2], 100*(ratios[0].Value-1), 100*(ratios[1].Value-1))
		verify.Near(t, "lost capacity", ratios[1].Value, 1, 1e-3)
		verify.Near(t, "downtime", ratios[0].Value, 1, 1e-3)
	}
}

func TestALargeNetIsNotExplored(t *testing.T) {
	explored := false
	options := solver.Options{Precision: 0.2, Progress: func(p engine.Progress) { explored = explored || p.Stage == "exploring" }}
	solution := solve(t, example(t, "datacenters-3", "servers=40", "required=40"), options, "cloud.E(budapest_running, 1)")
	if explored || !solution.Values[0].Simulated || len(solution.Warnings) == 0 || !strings.Contains(solution.Warnings[0], "estimated") {
		t.Errorf("explored: %v, %+v", explored, solution)
	}
}

func BenchmarkTwoSitesOfFortyServers(b *testing.B) {
	for b.Loop() {
		solution := solve(b, example(b, "datacenters-3", "servers=40", "required=40"), solver.Options{Seed: 1}, "cloud.unavailability")
		v := solution.Values[0]
		b.ReportMetric(100*(v.High-v.Low)/2/v.Value, "±%")
		b.Log(v.Value, v.Low, v.High, solution.Warnings)
	}
}

// In parallel, the last of three images arrives after three exponential stages, of 1/3, 1/2 and 1 h.
func TestImagesSentInParallel(t *testing.T) {
	const text = `
models:
  cloud:
    type: datacenters
    vms: {required: 3, image_gb: 3.6, start: 1e-9, transfers: parallel}
    sites: {a: {servers: 3, vm_slots: 1}, b: {servers: 0, vm_slots: 1, links: {a: {mb_per_s: 1}}}}
    backup: {links: {a: {mb_per_s: 1}, b: {mb_per_s: 1.04, sd: 0.208}}}
    recovery: {vms: 3, rto: 1.2}`
	h := read(t, text)
	verify.Near(t, "exponential", value(t, h, "cloud.a.rto_met"), math.Pow(-math.Expm1(-1.2), 3), 1e-7)
	sigma := math.Sqrt(math.Log(1.04))
	one := math.Erfc(-(math.Log(1.2)+sigma*sigma/2)/sigma/math.Sqrt2) / 2
	verify.Near(t, "lognormal", solve(t, h, solver.Options{Precision: 0.02}, "cloud.b.rto_met").Values[0].Value, one*one*one, 0.02)
}
