//go:build unix

package main

import (
	"bytes"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/validate"
)

// demoIn readies a demo whose temporary files, and so its processes' homes, are
// in a folder of their own.
func demoIn(t *testing.T, dir string, args ...string) (demo *process, temp string) {
	temp, err := os.MkdirTemp("", "") // short enough for a socket's path
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(temp) })
	demo = command(t, dir, append([]string{"demo"}, args...)...)
	demo.Env = append(demo.Env, "TMPDIR="+temp)
	return demo, temp
}

// processesUnder counts the processes whose environment names a folder.
func processesUnder(folder string) (count int) {
	environments, _ := filepath.Glob("/proc/[0-9]*/environ")
	for _, path := range environments {
		if environment, _ := os.ReadFile(path); bytes.Contains(environment, []byte("TMPDIR="+folder)) {
			count++
		}
	}
	return count
}

func TestDemoMeasuresAndLeavesItsScenario(t *testing.T) {
	dir := t.TempDir()
	demo, _ := demoIn(t, dir, "--duration", "8s")
	demo.exits(0, "site: ", "shop: ")
	// So short a run need not reach its verdicts, but it must see the cache's harm.
	services := resultIn(t, dir, "nines-demo").Services
	shop := services[slices.IndexFunc(services, func(s validate.Service) bool { return s.Name == "shop" })]
	if shop.Verdict == validate.Confirmed || shop.Observed.Outages == 0 {
		t.Errorf("shop is %s, with %d outages", shop.Verdict, shop.Observed.Outages)
	}
	command(t, dir, "check", "nines-demo/scenario.yaml").exits(0)
	command(t, dir, "demo", "--out", "nines-demo").exits(2, "never overwritten")
}

func TestAKilledDemoLeavesNothingBehind(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs /proc to list processes")
	}
	dir := t.TempDir()
	demo, temp := demoIn(t, dir, "--duration", "1h")
	demo.start()
	peers.Await(t, "the run to begin", func() bool { return bytes.Contains([]byte(demo.stderr()), []byte("running:")) })
	if count := processesUnder(temp); count < 3 {
		t.Fatalf("found %d of the demo's processes, so the search is blind", count)
	}
	require.NoError(t, demo.Process.Kill())
	demo.exits(-1)
	peers.Await(t, "the processes to end", func() bool { return processesUnder(temp) == 0 })
	if left, _ := os.ReadDir(temp); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}
