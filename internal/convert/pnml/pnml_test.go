package pnml_test

import (
	"strings"
	"testing"

	. "github.com/nines/nines/internal/convert/converttest"
	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/convert/pnml"
	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model"
)

// Jobs are admitted at the rate 1, and served at the rate 2, with room for two.
func TestPIPE(t *testing.T) {
	for _, c := range []struct {
		old, new string
		full     float64
	}{
		{"", "", 1.0 / 7},
		{"<infiniteServer><value>false", "<infiniteServer><value>true", 1.0 / 13},
		{"<value>service", "<value>service * #(P0)", 1.0 / 13},
		{`<transition id="admit">`, `<transition id="admit"><priority><value>2</value></priority>`, 4.0 / 7},
		{"</net>", `<arc id="a5" source="P0" target="admit"><type value="inhibitor"/></arc></net>`, 0},
	} {
		// PIPE saves as .xml.
		s := Load(t, Save(t, "buffer.XML", Edit(t, Sample(t, "buffer.pnml"), c.old, c.new)))
		Expect(t, s, 1e-12, map[string]float64{"buffer.P(jobs == 2)": c.full, "buffer.throughput_arrive": 4})
	}
	Expect(t, Load(t, "testdata/buffer.pnml", "service=1"), 1e-12, map[string]float64{"buffer.mean_jobs": 1})
}

func TestPlainNetGetsNoRates(t *testing.T) {
	s := Load(t, "testdata/plain.pnml")
	for _, transition := range s.Model.Models[0].Body.(*model.SPN).Transitions {
		if transition.Rate != nil || transition.Delay.Given() {
			t.Errorf("%s was given a time", transition.Name)
		}
	}
	if len(s.Solver.Measures()) > 0 || len(s.Model.Warnings) != 1 || !strings.Contains(s.Model.Warnings[0], "has no timing") {
		t.Errorf("measures %v, warnings %q", s.Solver.Measures(), s.Model.Warnings)
	}
	Expect(t, Load(t, "testdata/plain.pnml", "default_rate=3"), 1e-12, map[string]float64{"pairs.mean_single": 2, "pairs.throughput_join": 2})
}

func TestRefusals(t *testing.T) {
	ours := func(content string) string {
		return `<toolspecific tool="nines" version="1">` + content + `</toolspecific>`
	}
	ExpectRefusals(t, "plain.pnml", nil, []Refusal{
		{"grammar/ptnet", "grammar/symmetricnet", "symmetricnet"},
		{`<page id="top">`, `<declaration/><page id="top">`, "<declaration>"},
		{`<transition id="join"/>`, `<transition id="join"><condition/></transition>`, "<condition>"},
		{`<transition id="join"/>`, `<transition id="join"><rate><text>2</text></rate></transition>`, `"part" has no timing`},
		{`<transition id="join"/>`, `<transition id="join"><toolspecific tool="StochasticPetriNet"/></transition>`, "StochasticPetriNet"},
		{`<transition id="join"/>`, `<transition id="join">` + ours("<rate>1</rate><immediate/>") + `</transition>`, "needs one of"},
		{`</initialMarking>`, `</initialMarking>` + ours(`<tokens shown="3">1 + 2</tokens>`), "has been changed to 4"},
		{`<text>4</text>`, `<text>4</text><structure/>`, "<structure>"},
		{`<text>4</text>`, `<text>-4</text>`, "whole number"},
		{`id="p2"`, `id="p2" initialMarking="3"`, "the attribute initialMarking"},
		{`target="p2"/>`, `target="p2" weight="2"/>`, "the attribute weight"},
		{`id="p2"`, `id="p1"`, "an id of its own"},
		{`ref="p2"`, `ref="r2"`, "an arc joins"},
		{`target="p2"/>`, `target="p2"><arctype><text>reset</text></arctype></arc>`, `"reset"`},
		{`target="p2"/>`, `target="p2"/><arc id="b" source="join" target="r2"/>`, "second arc"},
	})
	ExpectRefusals(t, "buffer.pnml", nil, []Refusal{
		{"<definition", `<token id="Red"/><definition`, "second colour"},
		{"Default,0", "Default,0,Red,1", "Red"},
		{"<value>4.0", "<value>4,0", "4,0"},
		{"<value>4.0", "<value>cap(P0)", `"cap"`},
		{"<priority><value>1", "<priority><value>2", "priorities among timed"},
		{"<tagged><value>false", "<tagged><value>true", "tagged"},
		{"<timed><value>true", "<timed><value>yes", "true or false"},
		{"<rate><value>4.0</value></rate>", "", "no <rate>"},
	})
}

func FuzzConvert(f *testing.F) {
	f.Add(Sample(f, "buffer.pnml"))
	f.Add(Sample(f, "plain.pnml"))
	f.Add(`<pnml><net id="n"><toolspecific tool="nines" version="1"><parameter name="k">2</parameter><up>p</up><measure name="m">P(p)</measure></toolspecific>
<place id="p"><toolspecific tool="nines" version="1"><tokens shown="0">k</tokens></toolspecific></place><transition id="t"><toolspecific tool="nines" version="1">
<distribution name="erlang"><argument name="shape">k</argument><argument name="mean">1</argument></distribution></toolspecific></transition></net></pnml>`)
	f.Fuzz(func(t *testing.T, text string) {
		root, err := xmlfile.Parse("fuzz", []byte(text))
		if err != nil {
			return
		}
		file, err := pnml.Convert(root, dialect.Choice{})
		Compiles(t, file, err)
	})
}
