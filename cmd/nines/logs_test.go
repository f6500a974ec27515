//go:build unix

package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/fit"
	"github.com/nines/nines/validate"
)

// printed runs a command line in this process, and returns its standard output.
func printed(t *testing.T, stdin string, want int, args ...string) string {
	t.Helper()
	var output, warnings strings.Builder
	if code := execute(t.Context(), args, strings.NewReader(stdin), &output, &warnings); code != want {
		t.Fatalf("%v exited with %d, want %d:\n%s%s", args, code, want, &output, &warnings)
	}
	return output.String()
}

func TestARunAndItsExportAgree(t *testing.T) {
	t.Chdir(t.TempDir())
	storeRun(t, "run", 1)
	export := printed(t, "", exitOK, "export", "run")
	require.NoError(t, os.WriteFile("shop.yaml", []byte(storedScenario), 0o600))
	var run, log validate.Result
	require.NoError(t, json.Unmarshal([]byte(printed(t, "", exitRefuted, "validate", "run", "--json")), &run))
	require.NoError(t, json.Unmarshal([]byte(printed(t, export, exitRefuted, "validate", "-", "--model", "shop.yaml", "--json")), &log))
	if a, b := run.Services[0], log.Services[0]; a.Observed != b.Observed || *a.Predicted != *b.Predicted {
		t.Errorf("the run gives %+v, and its export %+v", a, b)
	}

	var fitted fit.Result
	require.NoError(t, json.Unmarshal([]byte(printed(t, "", exitOK, "fit", "run", "--pool", "--json")), &fitted))
	if f := fitted.Fits[0]; f.Machines != 2 || f.Outages != 40 || math.Abs(*f.MTTF.ValueS-0.09) > 1e-9 || !strings.Contains(fitted.Stanza, "sped up failures 1000 times") {
		t.Errorf("got %+v", fitted)
	}
}

func TestTheStanzaOfAFitPastesIntoAScenario(t *testing.T) {
	t.Chdir(t.TempDir())
	writeChanges(t, "log.csv", 300, "time,name,state\n", "%s,web-1,%s\n")
	_, stanza, _ := strings.Cut(printed(t, "", exitOK, "fit", "log.csv"), "# To paste into a scenario:\n")
	require.NoError(t, os.WriteFile("pasted.yaml", []byte("version: 1\n"+stanza+"services: {shop: {up: web_1}}\n"), 0o600))
	var result validate.Result
	require.NoError(t, json.Unmarshal([]byte(printed(t, "", exitOK, "validate", "log.csv", "--model", "pasted.yaml", "--tolerance", "0.5", "--json")), &result))
	if s := result.Services[0]; math.Abs(s.Predicted.Unavailability/s.Observed.Unavailability-1) > 0.02 {
		t.Errorf("the stanza predicts %v, and the log has %v:\n%s", s.Predicted.Unavailability, s.Observed.Unavailability, stanza)
	}
}

// writeChanges writes the log of a service that is up for 99 s and down for 1 s
// on average. row is the format of a time and a state.
func writeChanges(t testing.TB, path string, changes int, header, row string) {
	file, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	text, random, at := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 1)), time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)
	fmt.Fprint(text, header)
	for i := range changes {
		fmt.Fprintf(text, row, at.Format("2006-01-02T15:04:05.000000Z"), []string{"up", "down"}[i%2])
		at = at.Add(time.Microsecond + time.Duration(random.ExpFloat64()*[]float64{99e9, 1e9}[i%2]))
	}
	if err := text.Flush(); err != nil {
		t.Fatal(err)
	}
}

// BenchmarkValidateALog measures the whole process, from its start to its verdict.
func BenchmarkValidateALog(b *testing.B) {
	for _, log := range []struct {
		name        string
		changes     int
		header, row string
	}{
		{"csv/1M", 1e6, "time,name,state\n", "%s,shop,%s\n"},
		{"csv/10M", 1e7, "time,name,state\n", "%s,shop,%s\n"},
		{"jsonl/1M", 1e6, "", `{"time":%q,"name":"shop","state":%q}` + "\n"},
	} {
		b.Run(log.name, func(b *testing.B) {
			path := filepath.Join(b.TempDir(), "log")
			writeChanges(b, path, log.changes, log.header, log.row)
			var peak float64
			var cpu time.Duration
			for b.Loop() {
				nines := exec.Command("nines", "validate", path, "--predicted", "0.99")
				if output, err := nines.CombinedOutput(); err != nil {
					b.Fatalf("%v: %s", err, output)
				}
				state := nines.ProcessState
				peak, cpu = max(peak, float64(state.SysUsage().(*syscall.Rusage).Maxrss)), cpu+state.UserTime()+state.SystemTime()
			}
			if runtime.GOOS != "darwin" {
				peak *= 1024
			}
			b.ReportMetric(peak/1e6, "peak-MB")
			b.ReportMetric(cpu.Seconds()/float64(b.N), "cpu-s/op")
		})
	}
}
