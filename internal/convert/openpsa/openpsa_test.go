package openpsa_test

import (
	"context"
	"errors"
	"flag"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/nines/nines/internal/convert/openpsa"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/solver"
)

var long = flag.Bool("long", false, "also solve the slowest Aralia trees")

func solve(ctx context.Context, root *xmlfile.Element) (map[string]float64, error) {
	file, err := openpsa.Convert(root)
	if err != nil {
		return nil, err
	}
	hierarchy, err := solver.Compile(file)
	if err != nil {
		return nil, err
	}
	values := map[string]float64{}
	for _, measure := range hierarchy.Measures() {
		solution, err := hierarchy.Evaluate(ctx, solver.Options{}, measure.Value)
		if err != nil {
			return nil, err
		}
		values[measure.Name] = solution.Values[0].Value
	}
	return values, nil
}

func solveText(ctx context.Context, text string) (map[string]float64, error) {
	root, err := xmlfile.Parse("tree.xml", []byte(text))
	if err != nil {
		return nil, err
	}
	return solve(ctx, root)
}

func expect(t *testing.T, what string, values map[string]float64, err error, want, tolerance float64) {
	t.Helper()
	if got, ok := values["top_event_probability"]; err != nil || !ok || !verify.IsNear(got, want, tolerance) {
		t.Errorf("%s: got %v, %v; want %.13g", what, values, err, want)
	}
}

const abc = `<event name="a"/><event name="b"/><event name="c"/>`

// tree has a top gate with the formula, over a = 0.1, b = 0.2 and c = 0.5.
func tree(formula, more string) string {
	return `<opsa-mef><define-fault-tree name="t">
<define-gate name="top">` + formula + `</define-gate>
` + more + `
<define-basic-event name="a"><float value="0.1"/></define-basic-event>
<define-basic-event name="b"><float value="0.2"/></define-basic-event>
<define-basic-event name="c"><float value="0.5"/></define-basic-event>
</define-fault-tree></opsa-mef>`
}

func single(expression string) string {
	return tree(`<event name="x"/>`, `<define-basic-event name="x">`+expression+`</define-basic-event>`)
}

func floats(values ...string) string {
	return `<float value="` + strings.Join(values, `"/><float value="`) + `"/>`
}

func factors(values ...string) string {
	return `<factors><factor><float value="` + strings.Join(values, `"/></factor><factor><float value="`) + `"/></factor></factors>`
}

// group has a top gate that needs all three members, whose whole probability is 0.1.
func group(model, factors string) string {
	const members = `<basic-event name="x"/><basic-event name="y"/><basic-event name="z"/>`
	return tree(`<and>`+members+`</and>`, `<define-CCF-group name="g" model="`+model+`"><members>`+members+`</members><distribution>`+
		floats("0.1")+`</distribution>`+factors+`</define-CCF-group>`)
}

// allThree is the chance of that, from those of each event of one, two and three members.
func allThree(one, two, three float64) float64 {
	alone := (1 - two) * one
	return three + (1-three)*(two*two*two+3*two*two*(1-two)+3*two*(1-two)*alone+alone*alone*alone)
}

func hidden(component, probability string) string {
	return `<define-component name="` + component + `" role="private"><define-basic-event name="x">` + floats(probability) + `</define-basic-event>
<define-gate name="out"><and><event name="x"/><event name="c"/></and></define-gate></define-component>`
}

const ab = `<event name="a"/><basic-event name="t.b"/>`

var trees = map[string]float64{
	tree(`<and>`+abc+`</and>`, ""):                                  0.01,
	tree(`<or>`+abc+`</or>`, ""):                                    0.64,
	tree(`<nand>`+abc+`</nand>`, ""):                                0.99,
	tree(`<nor>`+abc+`</nor>`, ""):                                  0.36,
	tree(`<not><event name="a"/></not>`, ""):                        0.9,
	tree(`<xor>`+ab+`</xor>`, ""):                                   0.26,
	tree(`<iff>`+ab+`</iff>`, ""):                                   0.74,
	tree(`<imply>`+ab+`</imply>`, ""):                               0.92,
	tree(`<atleast min="2">`+abc+`</atleast>`, ""):                  0.15,
	tree(`<cardinality min="1" max="2">`+abc+`</cardinality>`, ""):  0.63,
	tree(`<or><constant value="false"/><and>`+ab+`</and></or>`, ""): 0.02,
	tree(`<and><event name="h"/>`+ab+`</and>`, `<define-house-event name="h"><constant value="true"/></define-house-event>`): 0.02,
	single(`<div>` + floats("6", "4", "3") + `</div>`):                                                                       0.5,
	single(`<sub>` + floats("1", "0.5") + `<min>` + floats("0.2", "0.3") + `</min></sub>`):                                   0.3,
	single(`<exponential>` + floats("1e-15", "10") + `</exponential>`):                                                       -math.Expm1(-1e-14),
	single(`<exponential>` + floats("1e-4") + `<system-mission-time/></exponential>`):                                        -math.Expm1(-0.876),
	single(`<Weibull>` + floats("100", "2", "10", "60") + `</Weibull>`):                                                      -math.Expm1(-0.25),
	single(`<GLM>` + floats("0.1", "1", "3", "0.5") + `</GLM>`):                                                              0.25 - 0.15*math.Exp(-2),

	group("beta-factor", factors("0.2")):                allThree(0.08, 0, 0.02),
	group("MGL", factors("0.2", "0.3")):                 allThree(0.08, 0.007, 0.006),
	group("alpha-factor", factors("0.7", "0.2", "0.1")): allThree(0.07/1.4, 0.02/1.4, 0.03/1.4),
	tree(`<and><gate name="east.out"/><gate name="t.west.out"/></and>`, hidden("east", "0.1")+hidden("west", "0.3")):               0.015,
	single(`<lognormal-deviate>` + floats("0.1", "3", "0.95") + `</lognormal-deviate>`):                                            0.1,
	single(`<lognormal-deviate>` + floats("-4", "2") + `</lognormal-deviate>`):                                                     math.Exp(-2),
	single(`<uniform-deviate>` + floats("0.1", "0.3") + `</uniform-deviate>`):                                                      0.2,
	single(`<gamma-deviate>` + floats("2", "0.1") + `</gamma-deviate>`):                                                            0.2,
	single(`<beta-deviate>` + floats("1", "3") + `</beta-deviate>`):                                                                0.25,
	single(`<histogram>` + floats("0") + `<bin>` + floats("0.2", "3") + `</bin><bin>` + floats("0.4", "1") + `</bin></histogram>`): 0.15,
	single(`<periodic-test>` + floats("1e-3", "100", "50", "375") + `</periodic-test>`):                                            -math.Expm1(-0.025),
	single(`<periodic-test>` + floats("1e-3", "100", "50", "350") + `</periodic-test>`):                                            -math.Expm1(-0.1),
	single(`<periodic-test>` + floats("1e-3", "100", "50", "20") + `</periodic-test>`):                                             -math.Expm1(-0.02),
}

func TestConstructs(t *testing.T) {
	for text, want := range trees {
		values, err := solveText(t.Context(), text)
		expect(t, text, values, err, want, 1e-13)
	}
}

func TestEachTopGateIsAMeasure(t *testing.T) {
	values, err := solveText(t.Context(), tree(`<event name="a"/>`, `<define-gate name="other"><event name="c"/></define-gate>`))
	if err != nil || len(values) != 2 || values["top_probability"] != 0.1 || values["other_probability"] != 0.5 {
		t.Errorf("got %v, %v", values, err)
	}
}

func TestRefusals(t *testing.T) {
	const a = `<event name="a"/>`
	for text, want := range map[string]string{
		`<pnml/>`:     "begins with <opsa-mef>",
		`<opsa-mef/>`: "defines no gate",
		`<opsa-mef><define-event-tree name="e"/></opsa-mef>`:                                "<define-event-tree> is not supported",
		`<opsa-mef><include file="more.xml"/></opsa-mef>`:                                   "in this <include>: more.xml",
		tree(a, `<define-CCF-group name="g" model="beta-factor"/>`):                         `tree.xml:3:1: the common-cause group "g" has no <distribution>`,
		tree(a, `<define-gate name="a">`+a+`</define-gate>`):                                "already defined on line 3",
		tree(a, `<define-gate name="g"><gate name="g"/></define-gate>`):                     "cycle of gates",
		tree(`<gate name="g"/>`, `<define-gate name="g"><gate name="g"/></define-gate>`):    "part of its own definition",
		tree(a, `<define-parameter name="p" unit="fit">`+floats("1")+`</define-parameter>`): `the unit "fit"`,
		tree(a+a, ""):                                  "one formula or value, not 2",
		tree(`<gate name="a"/>`, ""):                   "is a basic-event",
		tree(`<gate name="tpo"/>`, ""):                 `tree.xml:2:25: undefined gate "tpo"; did you mean "top"?`,
		tree(`<and/>`, ""):                             "has no arguments",
		tree(`<and>a`+a+`</and>`, ""):                  "cannot hold the text",
		tree(`<xor>`+abc+`</xor>`, ""):                 "has 3 arguments, and takes 2",
		tree(`<atleast min="4">`+abc+`</atleast>`, ""): "from 0 to its 3 arguments",
		single(""):            "has no probability",
		single(floats("0,1")): "not a valid value",
		single(floats("1.5")): "1.5",
		single(`<periodic-test>` + floats("0.1", "3") + `</periodic-test>`):    "with 2 arguments is not supported",
		`<opsa-mef><include href="http://models.example/a.xml"/></opsa-mef>`:   "a local file",
		group("MGL", `<factor level="3">`+floats("0.1")+`</factor>`):           "levels from 2 to 2",
		group("beta-factor", factors("1.5")):                                   "g.factor3 must be from 0 to 1",
		group("MGL", factors("0.1", "0.1", "0.1")):                             "from 1 to 2 factors",
		group("binomial", factors("0.1")):                                      "is not one of",
		tree(`<event name="x"/>`, hidden("east", "0.1")+hidden("west", "0.2")): `write a whole path, such as "t.east.x"`,
	} {
		_, err := solveText(t.Context(), text)
		if input := (*source.Error)(nil); !errors.As(err, &input) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v, want %q", text, err, want)
		}
	}
}

const folder = "../../../../shared/data/aralia"

func TestAralia(t *testing.T) {
	table, err := os.ReadFile(filepath.Join(folder, "expected.tsv"))
	if err != nil {
		t.Skip("the Aralia trees are not in ../shared/data:", err)
	}
	rows := append(strings.Split(strings.TrimSpace(string(table)), "\n")[1:], "das9701\t7.44694e-2")
	for _, row := range rows {
		name, figure, _ := strings.Cut(strings.TrimSpace(row), "\t")
		t.Run(name, func(t *testing.T) {
			if slices.Contains([]string{"cea9601", "das9701"}, name) && !*long {
				t.Skip("slow; run with -long")
			}
			want := verify.Must(strconv.ParseFloat(figure, 64))
			values, err := solve(t.Context(), verify.Must(xmlfile.Read(filepath.Join(folder, name+".xml"))))
			expect(t, name, values, err, want, math.Pow10(2-strings.Index(figure, "e"))) // to its last digit
		})
	}
}

func BenchmarkAralia(b *testing.B) {
	paths, _ := filepath.Glob(filepath.Join(folder, "*.xml"))
	if len(paths) == 0 {
		b.Skip("the Aralia trees are not in ../shared/data")
	}
	for _, path := range paths {
		b.Run(filepath.Base(path), func(b *testing.B) {
			for b.Loop() {
				verify.Must(solve(b.Context(), verify.Must(xmlfile.Read(path))))
			}
		})
	}
}

func FuzzConvert(f *testing.F) {
	for text := range trees {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		values, err := solveText(t.Context(), text)
		if input := (*source.Error)(nil); err != nil && !errors.As(err, &input) {
			t.Fatalf("not an input error: %v", err)
		}
		if p := values["top_event_probability"]; !(p >= 0 && p <= 1) {
			t.Fatalf("the probability is %g", p)
		}
	})
}
