package convert_test

import (
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/convert"
	. "github.com/nines/nines/internal/convert/converttest"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

const awkward = "testdata/awkward.yaml"

// small makes the examples that are tests of speed quick to solve.
var small = map[string][]string{"kanban": {"cards=1"}, "workstation-cluster": {"n=2"}, "machine-pools": {"machines=2"}}

// slow has the examples that take minutes, whose models are compared unsolved.
var slow = []string{"datacenters-2", "datacenters-3", "datacenters-4"}

var large = flag.Bool("large", false, "solve the slow examples too")

func run(t *testing.T, in, extension, model string, sets ...string) convert.Result {
	t.Helper()
	result, err := convert.Run(t.Context(), convert.Request{In: in, Out: filepath.Join(t.TempDir(), "out"+extension), Model: model, Sets: sets})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func example(t *testing.T, name string) string {
	t.Helper()
	found, err := scenarios.FindExample(name)
	if err != nil {
		t.Fatal(err)
	}
	return Save(t, name+".yaml", string(found.Source))
}

// values solves a file. A simulation is short, and the same for the same net.
func values(t *testing.T, s *scenarios.Scenario) map[string]float64 {
	t.Helper()
	var nodes []*expr.Node
	measures := s.Solver.Measures()
	for _, m := range measures {
		nodes = append(nodes, m.Value)
	}
	solution, err := s.Solver.Evaluate(t.Context(), solver.Options{Seed: 1, Precision: 0.5, MaxStates: 20_000}, nodes...)
	if err != nil {
		t.Fatal(err)
	}
	byName := map[string]float64{}
	for i, m := range measures {
		byName[m.Name] = solution.Values[i].Value
	}
	return byName
}

// expectSame checks that all the measures of part have the values that they have in whole.
func expectSame(t *testing.T, whole, part map[string]float64, minCount int) {
	t.Helper()
	if len(part) < max(minCount, 1) {
		t.Errorf("only %v are left of %v", part, whole)
	}
	for name, got := range part {
		if want, ok := whole[name]; !ok || !verify.IsNear(got, want, 1e-10) {
			t.Errorf("%s = %.15g, want %.15g", name, got, want)
		}
	}
}

func TestYAMLRoundTrip(t *testing.T) {
	check := func(t *testing.T, path string, sets ...string) {
		want := values(t, Load(t, path, sets...))
		expectSame(t, want, values(t, Load(t, run(t, path, ".YAML", "", sets...).Out)), len(want))
	}
	for _, e := range scenarios.Examples() {
		t.Run(e.Name, func(t *testing.T) {
			path := Save(t, "in.yaml", string(e.Source))
			if !slices.Contains(slow, e.Name) || *large {
				check(t, path, small[e.Name]...)
				return
			}
			want, got := Outline(Load(t, path).Model), Outline(Load(t, run(t, path, ".yaml", "").Out).Model)
			for i := range min(len(want), len(got)) {
				if got[i] != want[i] {
					t.Fatalf("after %q comes %q, want %q", want[max(0, i-3):i], got[i], want[i])
				}
			}
			if len(got) != len(want) {
				t.Errorf("%d values, want %d", len(got), len(want))
			}
		})
	}
	check(t, awkward)
	check(t, awkward, "rate=0.25", "faster.half=2", "timed.rate=3", "disk.mttr=1min", "disk.ttf.shape=3", "tree.e.probability=0.2", "tree.d.mttf=50")
	check(t, example(t, "private-cloud"), "cloud_manager.mu=0.5") // which the model that extends it must not see
	check(t, "greatspn/testdata/workshop.PNPRO", "N=3")
	check(t, "pnml/testdata/buffer.pnml")
	check(t, "sharpe/testdata/pump.sharpe")
	check(t, Save(t, "tree.xml", `<opsa-mef><define-fault-tree name="t"><define-gate name="top-1"><or><basic-event name="e.1"/><basic-event name="not"/></or></define-gate>
<define-basic-event name="e.1"><float value="0.1"/></define-basic-event><define-basic-event name="not"><float value="1e-7"/></define-basic-event></define-fault-tree></opsa-mef>`))
}

func TestYAMLKeepsWhatARunNeeds(t *testing.T) {
	before, after := Load(t, "testdata/run.yaml", "n=3"), Load(t, run(t, "testdata/run.yaml", ".yml", "", "n=3").Out)
	describe := func(s *scenarios.Scenario) []any {
		parts := []any{s.Hosts, s.Variables, s.Experiment, s.Services[0].Probes, values(t, s)}
		for _, c := range s.Components {
			parts = append(parts, c.Name, c.Fault, c.DependsOn)
		}
		return parts
	}
	if want, got := describe(before), describe(after); !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestYAMLKeepsAFileOfProviders(t *testing.T) {
	in := Save(t, "in.yaml", "version: 1\nparameters: {db_cost: 1}\noptimize: {minimize: db_cost, choose: {db: {file: offers.csv}}}")
	require.NoError(t, os.WriteFile(filepath.Join(filepath.Dir(in), "offers.csv"), []byte("name,cost\na,1\nb,2\n"), 0o600))
	result := run(t, in, ".yaml", "")
	verify.Text(t, string(verify.Must(os.ReadFile(result.Out))), "file: offers.csv")
	verify.Text(t, strings.Join(result.Warnings, "\n"), "now starts from the output's folder")
}

func TestOneModel(t *testing.T) {
	whole := values(t, Load(t, awkward))
	for _, c := range []struct {
		extension, model string
		measures, models int
	}{
		{".yaml", "faster", 13, 3}, {".yaml", "choices", 4, 1},
		{".pnml", "timed", 7, 1}, {".PNML", "choices", 4, 1}, {".pnml", "faster", 3, 1},
	} {
		s := Load(t, run(t, awkward, c.extension, c.model).Out)
		if expectSame(t, whole, values(t, s), c.measures); len(s.Model.Models) != c.models {
			t.Errorf("%s as %s has %d models, want %d", c.model, c.extension, len(s.Model.Models), c.models)
		}
	}
}

func TestPNMLRoundTrip(t *testing.T) {
	for _, name := range []string{"kanban", "workstation-cluster", "vm-throughput", "queue"} {
		path := example(t, name)
		want := values(t, Load(t, path, small[name]...))
		// The parameters are still parameters.
		expectSame(t, want, values(t, Load(t, run(t, path, ".pnml", "").Out, small[name]...)), len(want))
	}
	testbed := example(t, "eucabomber")
	expectSame(t, values(t, Load(t, testbed)), values(t, Load(t, run(t, testbed, ".pnml", "testbed").Out)), 1)
	general := Save(t, "general.yaml", `{version: 1, models: {m: {type: spn, places: {p: 1}, up: p, transitions: {
  fail: {in: p, delay: {dist: weibull, shape: 2, mean: 3}}, mend: {out: p, inhibit: p, delay: {dist: empirical, values: [1, 2]}}}}}}`)
	expectSame(t, values(t, Load(t, general)), values(t, Load(t, run(t, general, ".pnml", "").Out)), 1)
}

func TestGeneratedNetAsPNML(t *testing.T) {
	path := example(t, "machine-pools")
	want := values(t, Load(t, path, "machines=2"))
	expectSame(t, want, values(t, Load(t, run(t, path, ".pnml", "whole", "machines=2").Out)), 4)
	expectSame(t, want, values(t, Load(t, run(t, path, ".yaml", "split", "machines=2").Out)), 4)
}

func TestWarningsNameWhatIsLost(t *testing.T) {
	got := strings.Join(run(t, awkward, ".pnml", "timed").Warnings, "\n")
	for _, want := range []string{"will not follow a parameter: disk.mttr", "rightly: flush, blink", "requirements"} {
		if !strings.Contains(got, want) {
			t.Errorf("no warning has %q:\n%s", want, got)
		}
	}
}

func TestRefusalsWriteNothing(t *testing.T) {
	net := func(transitions string) string {
		return Save(t, "net.yaml", "version: 1\nmodels: {m: {type: spn, places: {p: 1, q: 0}, up: p, transitions: {"+transitions+"}}}")
	}
	for _, c := range []struct{ in, extension, model, set, want string }{
		{awkward, ".txt", "", "", "can be written are .csl"},
		{"convert.go", ".yaml", "", "", "can be read are .yaml"},
		{awkward, ".prism", "", "", "choose with --model among timed, choices, chain, faster, steps"},
		{awkward, ".prism", "tree", "", "tree has the type fault_tree"},
		{awkward, ".pnml", "steps", "", "steps has the type dtmc"},
		{awkward, ".dot", "chains", "", `did you mean "chain"`},
		{awkward, ".yaml", "", "disk.mttf=5", "distribution's own arguments"},
		{net("t: {in: p, delay: {dist: uniform, min: 1, max: 2}}"), ".prism", "", "", "the delay of t has the uniform distribution"},
		{net("t: {out: q, rate: 1}"), ".prism", "", "", "needs a bound on q"},
		{net("t: {out: q, rate: 1}, now: {in: p}"), ".prism", "", "", "immediate transitions such as now"},
	} {
		out := Save(t, "out"+c.extension, "precious")
		_, err := convert.Run(t.Context(), convert.Request{In: c.in, Out: out, Model: c.model, Sets: strings.Fields(c.set)})
		if _, isUsers := errors.AsType[*source.Error](err); !isUsers || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
		if left, _ := os.ReadFile(out); string(left) != "precious" {
			t.Errorf("%q left %q", c.want, left)
		}
	}
}

func TestInputIsNeverOverwritten(t *testing.T) {
	in := example(t, "queue")
	link := filepath.Join(filepath.Dir(in), "link.dot")
	if err := os.Link(in, link); err != nil {
		t.Skip(err)
	}
	for _, out := range []string{in, link} {
		if _, err := convert.Run(t.Context(), convert.Request{In: in, Out: out}); err == nil || !strings.Contains(err.Error(), "this is the input") {
			t.Errorf("%s: %v", out, err)
		}
	}
}

func TestGraphvizShowsNamesAsTheyAre(t *testing.T) {
	program := peers.Program(t, "dot")
	sets := map[string][]string{"testdata/run.yaml": {"rack.mttf=2d"}}
	for path, labels := range map[string][]string{
		awkward:             {`>a &quot;b&quot; \N &amp;lt; &lt;c&gt;<`, ">x]; y<", ">infinite servers<", ">weight 3<", ">faster (ctmc)<", ">at least 2<", ">model chain<"},
		"testdata/run.yaml": {">rack<", ">mttf 48<", ">count n<", ">any<"},
	} {
		picture, err := exec.CommandContext(t.Context(), program, "-Tsvg", run(t, path, ".gv", "", sets[path]...).Out).CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %s", err, picture)
		}
		for _, label := range labels {
			if !strings.Contains(string(picture), label) {
				t.Errorf("the picture of %s lacks %s", path, label)
			}
		}
	}
}
