//go:build unix

package main

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/fakeec2"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/validate"
)

// In deskScenario a client holds a resource while the file held.CLIENT exists. It
// asks at once and holds for an hour.
const deskScenario = `version: 1
time_unit: s
parameters: {idle: 0.05, busy: 3600, modelled_busy: busy}
hosts:
  here: {local: true}
workload:
  clients: 3
  request_time: idle
  hold_time: {dist: uniform, min: busy / 2, max: busy * 1.5}
  resource:
    kind: command
    host: here
    request: echo $NINES_RUN >held.$NINES_CLIENT
    release: rm -f held.$NINES_CLIENT
  predict:
    utilization: modelled_busy / (idle + modelled_busy)
    throughput: 3 / (idle + modelled_busy)
experiment: {duration: 1h, seed: 1}
`

type desk struct {
	t   *testing.T
	dir string
}

// newDesk writes deskScenario with pairs of old and new text replaced.
func newDesk(t *testing.T, edits ...string) desk {
	t.Parallel()
	d := desk{t, t.TempDir()}
	require.NoError(t, os.WriteFile(filepath.Join(d.dir, "desk.yaml"), []byte(strings.NewReplacer(edits...).Replace(deskScenario)), 0o600))
	return d
}

func (d desk) nines(args ...string) *process { return command(d.t, d.dir, args...) }

func (d desk) run(args ...string) *process {
	return d.nines(append([]string{"run", "desk.yaml", "--out", "run", "--yes"}, args...)...)
}

func (d desk) count(prefix string) int {
	files, err := filepath.Glob(filepath.Join(d.dir, prefix+".*"))
	require.NoError(d.t, err)
	return len(files)
}

func (d desk) await(prefix string, n int) {
	d.t.Helper()
	peers.Await(d.t, prefix, func() bool { return d.count(prefix) == n })
}

func (d desk) wantHeld(n int) {
	d.t.Helper()
	if got := d.count("held"); got != n {
		d.t.Fatalf("%d clients hold a resource, want %d", got, n)
	}
}

func TestAWorkloadIsJudged(t *testing.T) {
	// The tolerance allows for the commands' own time on a busy machine. The wrong
	// model is out by far more.
	d := newDesk(t, "clients: 3", "clients: 8", "3 / (", "8 / (", "idle: 0.05, busy: 3600", "idle: 0.5, busy: 0.5", "duration: 1h", "duration: 5min, tolerance: 5")
	d.run("--until-verdict").exits(0, "8 clients", "utilization: CONFIRMED", "throughput: CONFIRMED", " per s")
	d.wantHeld(0)
	measures := resultIn(t, d.dir, "run").Measures
	if len(measures) != 2 || measures[1].Verdict != validate.Confirmed || *measures[1].Predicted != 8 || measures[1].Interval == nil {
		t.Fatalf("result.json has the measures %+v", measures)
	}
	if page := readText(t, d.dir, "run", "report.html"); !strings.Contains(page, "batch means") || strings.Contains(page, "zoomable(") {
		t.Error("the report lacks the measures, or has an empty timeline")
	}
	rows, err := csv.NewReader(strings.NewReader(d.nines("report", "run", "--format", "csv").exits(0).stdout())).ReadAll()
	require.NoError(t, err)
	cell := func(column string) string { return rows[2][slices.Index(rows[0], column)] }
	if observed, _ := strconv.ParseFloat(cell("observed"), 64); cell("measure") != "throughput" || cell("predicted") != "8" || observed != *measures[1].Observed {
		t.Errorf("the CSV is %q", rows)
	}
	d.nines("report", "run", "run", "--format", "markdown").exits(0, "## utilization", "| verdict | CONFIRMED | CONFIRMED |")
	d.nines("validate", "run", "--set", "modelled_busy=100").exits(3, "throughput: REFUTED")
}

func TestAWorkloadIsReleasedHoweverItsRunEnds(t *testing.T) {
	d := newDesk(t)
	d.run("--dry-run").exits(0, "3 clients", "request: echo $NINES_RUN >held.$NINES_CLIENT", "release: rm -f")
	d.run("--dry-run", "--json").exits(0, `"clients": 3`)
	d.wantHeld(0)

	run := d.run().start()
	d.await("held", 3)
	require.NoError(t, run.Process.Kill())
	run.exits(-1)
	d.nines("status", "run").exits(5, "workload")
	d.wantHeld(3)
	d.nines("recover", "run").exits(0, "workload")
	d.wantHeld(0)
	d.nines("status", "run").exits(0)

	resumed := d.run("--resume").start()
	d.await("held", 3)
	require.NoError(t, resumed.Process.Signal(os.Interrupt))
	resumed.exits(130, "utilization: INCONCLUSIVE")
	d.wantHeld(0)
	d.nines("status", "run").exits(0)
}

// queue makes the clients wait for one resource, which a release hands on.
var queue = []string{
	"request: echo", "request: touch asked.$NINES_CLIENT; until mkdir lock 2>/dev/null; do sleep 0.2; done; echo",
	"release: rm -f held.$NINES_CLIENT", "release: if [ -e held.$NINES_CLIENT ]; then rm held.$NINES_CLIENT; rmdir lock; fi",
	">held.$NINES_CLIENT", ">held.$NINES_CLIENT; touch served.$NINES_CLIENT",
}

func TestARequestThatIsGrantedLateIsReleased(t *testing.T) {
	for signal, code := range map[os.Signal]int{os.Interrupt: 130, os.Kill: -1} {
		t.Run(signal.String(), func(t *testing.T) {
			if runtime.GOOS != "linux" {
				t.Skip("needs /proc")
			}
			d := newDesk(t, queue...)
			run := d.run().start()
			d.await("asked", 3)
			require.NoError(t, run.Process.Signal(signal))
			run.exits(code)
			d.nines("recover", "run").exits(0)
			if d.wantHeld(0); d.count("served") != 3 {
				t.Errorf("only %d of the 3 requests have ended", d.count("served"))
			}
		})
	}
}

func TestAReleaseThatFailsAsksForRecover(t *testing.T) {
	d := newDesk(t, "release: rm", "release: test -e allowed && rm")
	run := d.run().start()
	d.await("held", 3)
	require.NoError(t, run.Process.Signal(os.Interrupt))
	run.exits(5, "3 of the workload's clients may still hold", "nines recover run")
	require.NoError(t, os.WriteFile(filepath.Join(d.dir, "allowed"), nil, 0o600))
	d.nines("recover", "run").exits(0)
	d.wantHeld(0)
}

func TestRecoverTerminatesTheInstancesOfAKilledWorkload(t *testing.T) {
	f := newFleet(t)
	scenario := fmt.Sprintf(`version: 1
workload:
  clients: 2
  request_time: 50ms
  hold_time: {dist: deterministic, value: 1h}
  resource: {kind: ec2, image: ami-1, type: t3.nano, region: %s, endpoint: %q, lag: 1s}
experiment: {duration: 1h}
`, fakeec2.Region, f.URL)
	require.NoError(t, os.WriteFile(filepath.Join(f.dir, "ec2.yaml"), []byte(scenario), 0o600))
	f.nines("run", "ec2.yaml", "--dry-run").exits(0, "COSTS MONEY", "RunInstances ami-1 t3.nano")

	// The launches are made, but nothing says so until the run is dead.
	f.Lag(1 << 30)
	run := f.nines("run", "ec2.yaml", "--out", "run", "--yes").start()
	peers.Await(t, "two launches", func() bool { return len(f.Live()) == len(f.ids)+2 })
	require.NoError(t, run.Process.Kill())
	run.exits(-1)
	f.Lag(0)
	f.nines("recover", "run").exits(0)
	if f.want("running running running"); len(f.Live()) != len(f.ids) {
		t.Errorf("these are left: %+v", f.Live())
	}
}
