package timenet_test

import (
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/convert"
	. "github.com/nines/nines/internal/convert/converttest"
	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/convert/timenet"
	"github.com/nines/nines/internal/engine/srn/srntest"
	"github.com/nines/nines/internal/input/xmlfile"
)

// The sample is an M/G/1 queue, whose mean length is Pollaczek and Khinchine's.
func TestReading(t *testing.T) {
	Expect(t, Load(t, "testdata/queue.xml"), 1e-9, map[string]float64{"net.Length": 0.25 + 0.0625*1.27/1.5, "net.Busy": 25})
	Expect(t, Load(t, "testdata/queue.xml", "K=1"), 1e-9, map[string]float64{"net.Busy": 20})
}

func TestRefusals(t *testing.T) {
	ExpectRefusals(t, "queue.xml", nil, []Refusal{
		{`netclass="eDSPN"`, `netclass="SCPN"`, "only eDSPN"},
		{`id="0.6" preemptionPolicy="PRD"`, `id="0.6" preemptionPolicy="PRS"`, `"PRS" is not supported`},
		{"UNIFORM(0.1,1.9)", "TRIANG(0,2)", "only UNIFORM"},
		{"ELSE gap * 1.0;", "", "ELSE value"},
		{"E{#Queue};", "#Queue", "inside P{...} or E{...}"},
		{"E{#Queue};", "E{#Queu};", "name of a place"},
		{"E{#Queue};", "E{#Queue IF #New=0};", "expected"},
		{`initialMarking="K"`, `initialMarking="L"`, "not a definition"},
		{`initialMarking="K"`, `capacity="3"`, "capacity"},
		{`text="New"`, `text="Free"`, "already"},
		{`<arc fromNode="0.4" id="0.8" toNode="0.2"`, `<arc fromNode="0.1" id="0.8" toNode="0.2"`, "does not join"},
		{`<arc fromNode="0.4" id="0.8"`, `<timedTransition fromNode="0.4" id="0.8"`, "<timedTransition> is not supported"},
	})
}

// write also validates the file if NINES_TIMENET_SCHEMA names TimeNET's eDSPN.xsd.
func write(t *testing.T, in string) (path string, warnings []string, err error) {
	path = filepath.Join(t.TempDir(), "net.xml")
	result, err := convert.Run(t.Context(), convert.Request{In: in, Out: path})
	if schema := os.Getenv("NINES_TIMENET_SCHEMA"); schema != "" && err == nil {
		output, err := exec.Command("xmllint", "--noout", "--schema", schema, path).CombinedOutput()
		require.NoError(t, err, "%s", output)
	}
	return path, result.Warnings, err
}

func TestAWrittenNetReadsBackTheSame(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 19))
	nets := []string{`
		parameters: {n: 2, x: 1.25}
		places: {p0: n, p1: 0, p2: 0, p3: 0, "odd name": 0}
		up: not (p0 == 0 or min(p1, p2 + 1, 3) != 0) and when(p3, 0, 1) + (p0 > 1) >= 1
		transitions:
		  go: {in: p0, out: p1, rate: "x * max(p0 - 1, 0.5)", guard: not p3}
		  tick: {in: p1, out: p2, delay: {dist: deterministic, value: x}, guard: p2 < 1}
		  back: {in: p2, out: p3, delay: 1, servers: n}
		  home: {in: {p3: p3}, out: {p0: p3}, rate: -p3 * -2}`}
	for range 15 {
		nets = append(nets, srntest.Random(r))
	}
	for _, net := range nets {
		in := Save(t, "net.yaml", srntest.File(net, "E(p1 + x * p2)", "100 * P(p3 or not p0)", "unavailability", "mttf"))
		out, warnings, err := write(t, in)
		require.NoError(t, err, net)
		assert.Contains(t, warnings[len(warnings)-1], "m3 is left out")
		before, after := Load(t, in), Load(t, out)
		for _, measure := range []string{"net.m0", "net.m1", "net.m2", "net.availability"} {
			want := Solve(t, before, measure)
			assert.InDelta(t, want, Solve(t, after, measure), 1e-9*math.Abs(want), "%s of\n%s", measure, net)
		}
	}
}

func TestWhatCannotBeWritten(t *testing.T) {
	for keys, want := range map[string]string{
		"delay: {dist: weibull, shape: 2, mean: 1}":                 "a delay that is weibull",
		"delay: {dist: deterministic, value: 1}, servers: infinite": "several servers",
		"rate: sqrt(p)": "a function of the marking",
		"priority: 0.5": "a priority that is not",
	} {
		_, _, err := write(t, Save(t, "net.yaml", srntest.File("places: {p: 1}\ntransitions:\n  t: {in: p, "+keys+"}")))
		assert.ErrorContains(t, err, want)
	}
}

func FuzzConvert(f *testing.F) {
	f.Add(Sample(f, "queue.xml"))
	f.Fuzz(func(t *testing.T, text string) {
		if root, err := xmlfile.Parse("net.xml", []byte(text)); err == nil {
			file, err := timenet.Convert(root, dialect.Choice{})
			Compiles(t, file, err)
		}
	})
}
