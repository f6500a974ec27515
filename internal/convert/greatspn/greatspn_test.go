package greatspn_test

import (
	"flag"
	"fmt"
	"html"
	"os"
	"strings"
	"testing"

	. "github.com/nines/nines/internal/convert/converttest"
	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/convert/greatspn"
	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/scenarios"
)

var large = flag.Bool("large", false, "solve the net of 16 philosophers too")

const sample = "workshop.PNPRO"

func edited(t *testing.T, old, replacement string) *scenarios.Scenario {
	t.Helper()
	return Load(t, Save(t, sample, Edit(t, Sample(t, sample), old, replacement)), "N=2")
}

// Each of two machines joins the queue at the rate 1, and one is mended at the
// rate 2: 0, 1 and 2 are queued in the ratio 2 : 2 : 1.
func TestDefaultsAndMeasures(t *testing.T) {
	Expect(t, Load(t, "testdata/"+sample, "N=2"), 1e-12, map[string]float64{"shop.measure": 0.8, "shop.measure_2": 0.8 + 1.2})
}

func TestMeanings(t *testing.T) {
	for _, c := range []struct {
		old, new string
		allDown  float64
		warning  string
	}{
		{`name="fail"`, `name="fail" nservers="1"`, 1.0 / 7, ""},
		{`nservers="1"`, `nservers="Infinite"`, 1.0 / 9, ""},
		{`nservers="1"`, `nservers="(N + 3) / 2"`, 1.0 / 9, ""},
		{`nservers="1"`, `nservers="2 + (1 - N) / 2"`, 1.0 / 9, ""}, // -1/2 is 0
		{`nservers="1"`, `nservers="Mod[7, N]"`, 0.2, ""},
		{`delay="2.0"`, `delay="1/2*4"`, 0.2, ""},
		{`delay="2.0"`, `delay="If[#queued &gt; 1, Pow[2, 2], Max[2, 1.5]]"`, 1.0 / 9, ""},
		{`delay="lambda"`, `delay="lambda * #working"`, 0.2, "has one server"},
		{`delay="lambda"`, `delay="2 * 2"`, 0.2, "keeps its Infinite servers"},
		{`name="send"`, `name="send" priority="2"`, 8.0 / 13, ""},
		{`name="send"`, `name="send" guard="#queued == 0"`, 0, ""},
		{`</edges>`, `<arc head="send" kind="INHIBITOR" tail="queued"/></edges>`, 0, ""},
		{`</edges>`, `<arc head="send" type="INHIBITOR" multiplicity="N" tail="queued"/></edges>`, 0.2, ""},
	} {
		t.Run(c.new, func(t *testing.T) {
			s := edited(t, c.old, c.new)
			Expect(t, s, 1e-12, map[string]float64{"shop.P(queued == 2)": c.allDown})
			if got := strings.Join(s.Model.Warnings, "\n"); !strings.Contains(got, c.warning) || c.warning == "" && got != "" {
				t.Errorf("warnings: %q, want %q", got, c.warning)
			}
		})
	}
}

func TestSourceHasOneServer(t *testing.T) {
	s := edited(t, `</nodes>`, `<transition delay="3" name="tick" type="EXP"/></nodes>`)
	Expect(t, s, 1e-12, map[string]float64{"shop.throughput(tick)": 3})
}

func TestGeneralDelays(t *testing.T) {
	for density, want := range map[string]string{
		"I[0.5]": "deterministic value 0.5", "Uniform[1, N]": "uniform min 1 max N", "Erlang[lambda, 3]": "erlang shape 3 mean 3 / lambda",
	} {
		s := edited(t, `delay="2.0" name="mend" nservers="1" type="EXP"`, `delay="`+density+`" name="mend" type="GEN"`)
		dist := s.Model.Models[0].Body.(*model.SPN).Transitions[3].Delay.Dist
		got := dist.Name
		for _, arg := range dist.Args {
			got += " " + arg.Key + " " + arg.Value.String()
		}
		if got != want {
			t.Errorf("%s is %s, want %s", density, got, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	ExpectRefusals(t, sample, nil, []Refusal{{"", "", `the template "N" has no value; give one, as in --set N=5`}})
	ExpectRefusals(t, sample, []string{"N=2"}, []Refusal{
		{`name="failed"`, `name="failed" domain="C"`, `colour domain "C"`},
		{`</nodes>`, `<color-class name="C" definition="{a,b}"/></nodes>`, "<color-class>"},
		{`</nodes>`, `<clock name="c"/></nodes>`, "<clock>"},
		{`name="failed"`, `name="failed" type="CONTINUOUS"`, "CONTINUOUS"},
		{`name="failed"`, `name="failed" capacity="2"`, "attribute capacity"},
		{`name="failed"`, `name="working"`, "already the name"},
		{`type="IMM"`, `type="CONT"`, `"CONT"`},
		{`delay="lambda" name="fail" type="EXP"`, `delay="Pareto[1,2]" name="fail" type="GEN"`, "Pareto"},
		{`delay="lambda"`, `delay="Sin[lambda]"`, "function Sin"},
		{`delay="lambda"`, `delay="working"`, "#working"},
		{`delay="lambda"`, `delay="lambda +"`, "expected a number"},
		{`delay="lambda"`, `delay="` + strings.Repeat("(", 200) + `"`, "nested more than"},
		{`nservers="1"`, `nservers="` + strings.Repeat("If[", 40) + "N" + strings.Repeat("/N == 1, 1, 2]", 40) + `"`, "at most 4 integer divisions"},
		{`nservers="1"`, `nservers="0"`, "0 servers"},
		{`marking="N"`, `marking="lambda"`, "where an integer belongs"},
		{`kind="INPUT"`, `kind="RESET"`, `"RESET"`},
		{`</edges>`, `<arc head="fail" kind="INPUT" tail="working"/></edges>`, "second INPUT arc"},
		{`E{#queued}`, `E{#queued / #working &gt; 0}`, "found a condition"},
		{`language="STAT"`, `language="CTL" expr="AG deadlock"`, `CTL formula "AG deadlock"`},
		{`<greatspn/>`, `<greatspn sol-time="TRANSIENT"/>`, "transient"},
		{`</project>`, `<dta name="Until"/></project>`, `<dta> "Until"`},
	})
	if _, err := scenarios.Load("testdata/"+sample, []string{"N=2.5"}); err == nil {
		t.Error("an integer template took 2.5")
	}
}

func TestSeveralNets(t *testing.T) {
	text := Sample(t, sample)
	page := text[strings.Index(text, "<gspn"):strings.Index(text, "<measures")]
	other := Edit(t, Edit(t, page, `"shop"`, `"slow"`), `value="4.0"`, `value="8.0"`)
	s := Load(t, Save(t, sample, Edit(t, text, "<measures", other+"<measures")), "N=1")
	Expect(t, s, 1e-12, map[string]float64{"shop.E(queued)": 1.0 / 3, "slow.mean_queued": 0.5})

	path := Save(t, sample, Edit(t, text, "<measures", Edit(t, other, `type="IMM"`, `type="CONT"`)+`<dta name="Until"/><measures`))
	s, err := scenarios.LoadPart(path, []string{"N=1"}, "shop")
	if err != nil || len(s.Model.Models) != 1 || len(s.Model.Warnings) != 1 || !strings.Contains(s.Model.Warnings[0], "<dta>") {
		t.Fatalf("one net of several: %v, %+v", err, s)
	}
}

func TestPhilosophers(t *testing.T) {
	for size, want := range map[int]struct{ time, tolerance float64 }{4: {5.445544554455446, 1e-12}, 16: {10.78297345, 1e-9}} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			path := fmt.Sprintf("../../../../shared/data/greatspn/philosophers.%d.PNPRO", size)
			if _, err := os.Stat(path); err != nil {
				t.Skip("../shared/data is absent")
			}
			if size > 4 && !*large {
				t.Skip("needs -large")
			}
			var waiting []string
			for i := 1; i <= size; i++ {
				waiting = append(waiting, fmt.Sprint("wait", i))
			}
			deadlock := fmt.Sprintf("Philosophers%d.mean_time_to(%s)", size, strings.Join(waiting, " and "))
			Expect(t, Load(t, path), want.tolerance, map[string]float64{deadlock: want.time})
		})
	}
}

func fuzzConvert(t *testing.T, text string) {
	if root, err := xmlfile.Parse("fuzz", []byte(text)); err == nil {
		file, err := greatspn.Convert(root, dialect.Choice{Set: map[string]*expr.Node{"N": {Value: 2}}})
		Compiles(t, file, err)
	}
}

// A small net leaves the fuzzer less XML to spoil.
const small = `<project><gspn name="n"><nodes><template name="N" type="INTEGER"/><constant name="c" consttype="REAL" value="0.5"/>` +
	`<place name="p" marking="N"/><transition name="t" type="%s" delay="%s" guard="%s"/></nodes><edges><arc kind="INPUT" tail="p" head="t" mult="%s"/></edges></gspn>` +
	`<measures gspn-name="n"><formulas><formula language="PERFORMANCE_INDEX" expr="%s"/></formulas></measures></project>`

func FuzzConvert(f *testing.F) {
	f.Add(fmt.Sprintf(small, "EXP", "c", "True", "1", "X{t}"))
	f.Add(fmt.Sprintf(small, "IMM", "", "#p > 1", "N", "E{#p}"))
	f.Fuzz(fuzzConvert)
}

func FuzzExpressions(f *testing.F) {
	f.Add(false, "If[#p > 1, Mod[N, 2], 1/2]", "!(#p == 0) || False", "Max[1, (N - 1) / 2]", "P{#p > 0} - Fract[E{#p}, X{t}]")
	f.Add(true, "Erlang[Pow[c, 2], 2]", "True", "Floor[c] + Abs[-1]", "1")
	f.Fuzz(func(t *testing.T, general bool, delay, guard, multiplicity, measure string) {
		kind, escape := map[bool]string{false: "EXP", true: "GEN"}[general], html.EscapeString
		fuzzConvert(t, fmt.Sprintf(small, kind, escape(delay), escape(guard), escape(multiplicity), escape(measure)))
	})
}
