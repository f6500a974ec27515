package openpsa_test

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/convert/converttest"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
)

func TestAModelSplitOverFiles(t *testing.T) {
	data := converttest.Save(t, "data.xml", `<opsa-mef><model-data><define-basic-event name="x">`+floats("0.3")+`</define-basic-event></model-data></opsa-mef>`)
	for include, further := range map[string][]string{
		"": {data}, `<include file="` + filepath.ToSlash(data) + `"/>`: {data},
		`<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="../001/data.xml" xpointer="xpointer(/opsa-mef/*)"/>`: nil,
	} {
		text := `<opsa-mef>` + include + `<include file="tree.xml"/><define-fault-tree name="t"><define-gate name="top"><event name="x"/></define-gate></define-fault-tree></opsa-mef>`
		s := verify.Must(scenarios.LoadFiles(converttest.Save(t, "tree.xml", text), further, nil))
		converttest.Expect(t, s, 1e-15, map[string]float64{"top_event_probability": 0.3})
	}
}

func TestAgainstSCRAM(t *testing.T) {
	scram := peers.Program(t, "scram")
	periodic := func(values ...string) string {
		return single(`<periodic-test>` + floats(values...) + `</periodic-test>`)
	}
	for _, text := range []string{
		group("beta-factor", `<factor level="3">`+floats("0.2")+`</factor>`), group("MGL", factors("0.2", "0.3")), group("MGL", factors("0.2")),
		group("alpha-factor", factors("0.7", "0.2", "0.1")), group("phi-factor", factors("0.7", "0.2", "0.1")),
		periodic("1e-3", "100", "50", "375"), periodic("1e-3", "100", "50", "350"), periodic("1e-2", "0.03", "100", "50", "375"),
		periodic("1e-2", "1e-2", "100", "50", "375"), periodic("1e-3", "0.1", "100", "0", "300"),
		single(`<lognormal-deviate>` + floats("-6", "0.5") + `</lognormal-deviate>`),
		tree(`<and><gate name="east.out"/><gate name="t.west.out"/></and>`, hidden("east", "0.1")+hidden("west", "0.3")),
	} {
		path := converttest.Save(t, "tree.xml", text)
		report, err := exec.CommandContext(t.Context(), scram, "--bdd", "--probability", "true", "--ccf", "true", path).CombinedOutput()
		require.NoError(t, err, "%s", report)
		theirs := regexp.MustCompile(`<sum-of-products [^>]*probability="([^"]+)"`).FindSubmatch(report)
		require.NotNil(t, theirs, "%s", report)
		verify.Near(t, text, converttest.Solve(t, converttest.Load(t, path), "top_event_probability"), verify.Must(strconv.ParseFloat(string(theirs[1]), 64)), 1e-5)
	}
}
