package convert_test

import (
	"flag"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/nines/nines/internal/convert/converttest"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
)

var long = flag.Bool("long", false, "also solve the benchmark set's transient properties of large chains")

// TestBenchmarkSet checks the results that the Quantitative Verification Benchmark
// Set publishes, to six digits, within the default limit on memory.
func TestBenchmarkSet(t *testing.T) {
	const folder = "../../../shared/data/qvbs"
	table, err := os.ReadFile(filepath.Join(folder, "expected.tsv"))
	if err != nil {
		t.Skip("the benchmark set is not in ../shared/data:", err)
	}
	for _, row := range strings.Split(strings.TrimSpace(string(table)), "\n")[1:] {
		cells := strings.Split(strings.TrimSpace(row), "\t")
		file, properties, constants, measure := cells[0], cells[1], cells[2], cells[3]
		low, high := verify.Must(strconv.ParseFloat(cells[4], 64)), verify.Must(strconv.ParseFloat(cells[5], 64))
		t.Run(file+" "+constants+" "+measure, func(t *testing.T) {
			if (measure == "below_min" || measure == "qos1") && !*long {
				t.Skip("slow; run with -long")
			}
			var further []string
			if properties != "" {
				further = []string{filepath.Join(folder, properties)}
			}
			s := verify.Must(scenarios.LoadFiles(filepath.Join(folder, file), further, strings.Fields(strings.Replace(constants, "time=", "mission_time=", 1))))
			if got := converttest.Solve(t, s, measure); !(got >= low*(1-5e-7) && got <= high*(1+5e-7)) {
				t.Errorf("got %.12g, want %.12g to %.12g", got, low, high)
			}
		})
	}
}
