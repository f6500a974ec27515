package layout

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/nines/nines"

// layers go from the bottom up. A package imports only from its own layer and
// those below. A name stands for a folder, without internal/, and all under it;
// the longest that fits counts. A folder that is not listed is a helper, and must
// fit between what it imports and what imports it.
var layers = [][]string{
	{"input", "timeunit", "figure", "outfile", "secret", "bug", "sleep", "stats", "note", "distributions", "history"},
	{"model", "remote", "store", "schedule", "monitor", "uptimelog"},
	{"engine", "probes", "faults"},
	{"solver", "validate", "injector", "workload", "survey"},
	{"analysis", "faults.", "faults/ec2/api", "report/words", "convert"},
	{"scenarios"},
	{"fit", "study", "convert."},
	{"judge", "risk"},
	{"experiment", "report", "live", "testbed"},
	{"results"},
	{".", "cmd", "examples", "testutil", "systemtest"},
}

// layerOf returns -1 for a package that is not listed. A name that ends with a dot
// stands for that package alone.
func layerOf(name string) int {
	if strings.HasSuffix(name, "test") {
		return len(layers) - 1
	}
	layer, longest := -1, 0
	for i, folders := range layers {
		for _, folder := range folders {
			if (name == folder || name+"." == folder || strings.HasPrefix(name, folder+"/")) && len(folder) > longest {
				layer, longest = i, len(folder)
			}
		}
	}
	return layer
}

// imports lists what each package imports outside its tests.
func imports(t *testing.T) map[string][]string {
	out, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"/...").Output()
	require.NoError(t, err)
	short := strings.NewReplacer(module+"/internal/", "", module+"/", "", module, ".")
	graph := map[string][]string{}
	for line := range strings.Lines(short.Replace(string(out))) {
		names := strings.Fields(line)
		graph[names[0]] = names[1:]
	}
	return graph
}

// upward lists the imports of a higher layer, also through helpers.
func upward(graph map[string][]string) (found []string) {
	var visit func(from, through string)
	visit = func(from, through string) {
		for _, to := range graph[through] {
			if _, ours := graph[to]; ours && layerOf(to) < 0 {
				visit(from, to)
			} else if ours && layerOf(to) > layerOf(from) {
				found = append(found, from+" -> "+to)
			}
		}
	}
	for from := range graph {
		if layerOf(from) >= 0 {
			visit(from, from)
		}
	}
	return found
}

func TestImportsGoOneWay(t *testing.T) {
	assert.Empty(t, upward(imports(t)))
	wrong := map[string][]string{"fit": {"helper"}, "helper": {"judge", "risk"}, "judge": nil, "validate": {"report/words"}, "report/words": nil}
	assert.ElementsMatch(t, []string{"fit -> judge", "validate -> report/words"}, upward(wrong))
}

func TestEachPackageKeepsToItsJob(t *testing.T) {
	for from, list := range imports(t) {
		forTests := layerOf(from) == len(layers)-1 && from != "." && !strings.HasPrefix(from, "cmd")
		for _, to := range list {
			switch {
			case strings.HasPrefix(to, "github.com/aws/"):
				assert.True(t, forTests || strings.HasPrefix(from, "faults/ec2"), "%s imports the AWS SDK", from)
			case to == "testing" || strings.HasPrefix(to, "testutil"):
				assert.True(t, forTests, "%s imports %s", from, to)
			case from == "validate":
				assert.False(t, slices.Contains([]string{"os", "net", "store"}, to), "validate does no I/O, but imports %s", to)
			}
		}
	}
}
