//go:build unix

package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/sshd"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/store/peek"
	"github.com/nines/nines/internal/testutil/peers"
)

func TestRunTouchesNothingUnlessAllIsWell(t *testing.T) {
	for name, c := range map[string]struct {
		edits   []string
		spoil   func(*lab)
		code    int
		message string
	}{
		"an invalid file":     {edits: []string{"mttf:", "mtft:"}, code: 2, message: `lab.yaml:7:5`},
		"no duration":         {edits: []string{"duration: 1h", "seed: 1"}, code: 2, message: "a run needs its length"},
		"no repair":           {edits: []string{"repair:", "# repair:"}, code: 2, message: "lab.yaml:6:3: component app: a command fault needs a repair"},
		"no probe":            {edits: []string{"probe:", "# probe:"}, code: 2, message: "would measure nothing"},
		"an unreachable host": {spoil: func(l *lab) { l.ssh.Close() }, code: 1, message: "lab"},
		"a component down":    {edits: []string{"test ! -e app.down", "exit 1"}, code: 1, message: "app"},
		"a service down":      {edits: []string{"/app", "/other"}, spoil: func(l *lab) { l.write("other.down", "") }, code: 1, message: "503"},
		"a refused key": {spoil: func(l *lab) {
			_, err := sshd.WriteKey(l.ssh.IdentityFile)
			require.NoError(l.t, err)
		}, code: 1, message: "refused"},
	} {
		t.Run(name, func(t *testing.T) {
			l := newLab(t, c.edits...)
			if c.spoil != nil {
				c.spoil(l)
			}
			l.run().exits(c.code, c.message)
			l.wantUntouched()
		})
	}
}

func TestRunWithNoTerminalNeedsYes(t *testing.T) {
	l := newLab(t)
	asked := l.nines("run", "lab.yaml", "--out", "run")
	asked.Stdin = strings.NewReader("yes\n")
	asked.exits(2, "app (command on lab)", "--yes")
	l.wantUntouched()
}

func TestDryRunPrintsTheCommands(t *testing.T) {
	l := newLab(t)
	l.run("--dry-run").exits(0, "fail:   touch app.down", "repair: rm app.down", "check:  test ! -e app.down", "No repair has been tried")
	l.run("--dry-run", "--json").exits(0, `"fail": "touch app.down"`)
	l.wantUntouched()
}

func TestEverySignalRepairs(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
		t.Run(signal.String(), func(t *testing.T) {
			l := newLab(t)
			run := l.run().start()
			l.awaitOutage()
			require.NoError(t, run.Process.Signal(signal))
			_ = run.Process.Signal(signal) // an impatient second one changes nothing
			run.exits(130, "--resume")
			l.wantRepairedAndKept()
		})
	}
}

func TestAFinishedRunIsJudgedAlikeLaterAndNeverOverwritten(t *testing.T) {
	l := newLab(t, "duration: 1h", "duration: 1s")
	run := l.run("--json").exits(4)
	l.wantRepairedAndKept()
	stored := readText(t, l.dir, "run", store.FileName)
	again := l.nines("validate", "run", "--json").exits(4)
	if kept := readText(t, l.dir, "run", "result.json"); run.stdout() != kept || again.stdout() != kept {
		t.Errorf("run printed\n%s\nvalidate printed\n%s\nresult.json holds\n%s", run.stdout(), again.stdout(), kept)
	}
	page := readText(t, l.dir, "run", "report.html")
	l.nines("report", "run").exits(0, "report.html")
	if readText(t, l.dir, "run", "report.html") != page {
		t.Error("report wrote another page than run did")
	}
	l.nines("report", "run", "--out", "results.XML").exits(0)
	if junit := readText(t, l.dir, "results.XML"); !strings.Contains(junit, "<skipped") {
		t.Errorf("results.XML holds %s", junit)
	}
	l.nines("report", "run", "run", "--format", "csv").exits(0, "run,site,inconclusive")
	l.nines("report", "run", "--format", "pdf").exits(2, "names no format")
	l.nines("report", "run", "--format", "csv", "--out", "run/run.db").exits(2, "overwrite")
	l.run().exits(2, "never overwritten")
	l.run("--resume").exits(2, "complete")
	if readText(t, l.dir, "run", store.FileName) != stored {
		t.Error("the store was changed")
	}
	l.wantPrivate()
}

func TestEveryCommandRefusesADamagedStoreAndLeavesItUntouched(t *testing.T) {
	l := newLab(t)
	require.NoError(t, os.Mkdir(filepath.Join(l.dir, "run"), 0o755))
	l.run("--duration", "0").exits(2, "give a length of time")
	l.run("--duration", "300ms").exits(4, "For 300ms")
	l.wantPrivate()

	sound, page := readText(t, l.dir, "run", store.FileName), os.Getpagesize()
	blank := strings.Repeat("\x00", page)
	require.NoError(t, os.Remove(filepath.Join(l.dir, "run", store.JournalName))) // as in a run of the first release
	for _, c := range []struct{ store, message string }{
		{"", "is empty"},
		{sound[:3*page], "cut short"},
		{blank + sound[page:], "damaged"},
		{sound[:page] + blank + sound[2*page:], "damaged"},
		{strings.ReplaceAll(sound, "site", "sitf"), "checksum"},
		{strings.ReplaceAll(sound, "format1", "format3"), "newer nines"},
		{labScenario, "not a nines run store"},
	} {
		l.write("run/run.db", c.store)
		for _, args := range [][]string{{"validate"}, {"report"}, {"export"}, {"status"}, {"recover"}, {"fit"}, {"run", "--yes", "--resume"}} {
			l.nines(append(args, "run")...).exits(2, "run.db: ", c.message)
		}
		assert.True(t, readText(t, l.dir, "run", store.FileName) == c.store, "the store was changed")
	}
}

func TestAStoreCutShortEndsItsRunAndDoesNotHinderARecovery(t *testing.T) {
	for name, killed := range map[string]bool{"alive": false, "killed": true} {
		t.Run(name, func(t *testing.T) {
			l := newLab(t)
			run := l.run().start()
			peers.Await(t, "the fault", l.broken)
			if killed {
				require.NoError(t, run.Process.Kill())
				run.exits(-1)
			}
			l.write("run/run.db", "")
			if killed {
				l.nines("recover", "run").exits(0, "going by undo.journal", "app: repaired")
			} else {
				run.exits(1, "cut short during the run")
			}
			assert.False(t, l.broken())
			assert.NotContains(t, l.nines("recover", "run").exits(0).stdout(), "app")
		})
	}
}

func TestAFailingCommandEndsTheRunAndShowsNoSecret(t *testing.T) {
	const secret = "touch app.down; rm --password=hunter2 f; exit 7"
	l := newLab(t, "fail: touch app.down", "fail: {env: BREAK}")
	run := l.run()
	run.Env = append(run.Env, "BREAK="+secret)
	run.exits(1, "app", "option", "7")
	l.wantRepairedAndKept()
	seen := run.stdout() + run.stderr()
	files, err := os.ReadDir(filepath.Join(l.dir, "run"))
	require.NoError(t, err)
	for _, file := range files {
		seen += readText(t, l.dir, "run", file.Name())
	}
	if strings.Contains(seen, "hunter2") {
		t.Error("the secret was shown or stored")
	}
}

func TestAnErrorEndsTheObservationWithoutWaitingForOtherCommands(t *testing.T) {
	l := newLab(t, "touch app.down", "touch app.down; until test -e go; do sleep 0.05; done", "services:", `  other:
    mttf: 0.05
    mttr: 3600
    fault: {kind: command, host: lab, fail: "until test -e app.down; do sleep 0.05; done; exit 7", repair: "true"}
services:`, "duration: 1h", "duration: 1h\n  seed: 1")
	run := l.run().start()
	peers.Await(t, "the end of the observation", func() bool {
		now, _, err := peek.Load(filepath.Join(l.dir, "run"))
		return err == nil && now.Meta.Ending == store.Aborted
	})
	l.write("go", "")
	run.exits(1, "other", "exit status 7")
	l.wantRepairedAndKept()
}

func TestARepairThatFailsAsksForRecover(t *testing.T) {
	l := newLab(t, "repair: rm app.down", "repair: test -e allowed && rm app.down\n      timeout: 5s")
	run := l.run().start()
	l.awaitOutage()
	require.NoError(t, run.Process.Signal(os.Interrupt))
	run.exits(5, "app", "nines recover run")
	l.nines("status", "run").exits(5, "interrupted", "app")
	l.write("allowed", "")
	l.nines("recover", "run").exits(0, "app: repaired")
	l.wantRepairedAndKept()
}

func TestAServiceThatStaysDownDoesNotPass(t *testing.T) {
	l := newLab(t, "/app", "/site", "touch app.down", "touch app.down site.down", "duration: 1h", "duration: 1h\n  grace: 200ms")
	run := l.run().start()
	l.awaitOutage()
	require.NoError(t, run.Process.Signal(os.Interrupt))
	run.exits(5, "not every service is back", "503")
}

func TestStopConditions(t *testing.T) {
	for message, stop := range map[string]string{
		"longer than max_outage": `{max_outage: 200ms}`,
		"the guard till failed":  `{guards: {till: {kind: http, url: "$URL/app", interval: 20ms, timeout: 20s}}}`,
	} {
		t.Run(message, func(t *testing.T) {
			l := newLab(t, "duration: 1h", "duration: 1h\n  stop: "+stop)
			l.run().exits(1, message)
			l.wantRepairedAndKept()
		})
	}
}

func TestAKilledRunIsRecoveredAndResumed(t *testing.T) {
	l := newLab(t)
	run := l.run().start()
	l.awaitOutage()
	l.nines("recover", "run").exits(1, "in use", "still going")
	require.NoError(t, run.Process.Kill())
	run.exits(-1)
	l.nines("status", "run").exits(5, "killed")
	l.nines("recover", "run").exits(0, "app: repaired")
	l.nines("recover", "run").exits(0, "No fault")
	if l.broken() {
		t.Fatal("recover left app broken")
	}

	l.run("--resume", "--set", "app.mttf=1").exits(2, "cannot change")
	resumed := l.run("--resume").start()
	l.awaitOutage()
	require.NoError(t, resumed.Process.Signal(os.Interrupt))
	resumed.exits(130)
	l.wantRepairedAndKept()
	stored, err := store.Load(filepath.Join(l.dir, "run"))
	require.NoError(t, err)
	unknown := resultIn(t, l.dir, "run").Services[0].Observed.UnknownS
	if gaps := stored.History.Gaps; len(gaps) == 0 || unknown < gaps[0].Length().Seconds() {
		t.Errorf("the gaps are %v, and the unknown time %v s", gaps, unknown)
	}
}

func TestAClosedPipeDoesNotKillARun(t *testing.T) {
	l := newLab(t, "duration: 1h", "duration: 1s")
	reader, writer, err := os.Pipe()
	require.NoError(t, err)
	require.NoError(t, reader.Close())
	run := l.run()
	run.Stderr = writer
	run.exits(4)
	require.NoError(t, writer.Close())
	l.wantRepairedAndKept()
}

func TestARunCanBeWatchedWhileItGoes(t *testing.T) {
	l := newLab(t)
	address := peers.FreeAddress(t)
	run := l.run("--listen", address).start()
	l.awaitOutage()
	l.nines("status", "run").exits(0, "running", "site down")
	l.nines("export", "run").exits(0, ",site,down")
	l.nines("report", "run", "--format", "junit").exits(0, "still going")
	l.nines("report", "run").exits(0)
	if !strings.Contains(readText(t, l.dir, "run", "report.html"), "still going") || exists(l.dir, "run", "result.json") {
		t.Error("a report on a run that is going must say so, and write no result.json")
	}
	l.wantPrivate()
	for path, want := range map[string]string{"/metrics": `nines_component_up{component="app"} 0`, "/": "<b>app</b> <span>down</span>"} {
		peers.Await(t, want, func() bool {
			response, err := http.Get(fmt.Sprintf("http://%s%s", address, path))
			require.NoError(t, err)
			defer func() { _ = response.Body.Close() }()
			page, err := io.ReadAll(response.Body)
			return err == nil && strings.Contains(string(page), want)
		})
	}
	require.NoError(t, run.Process.Signal(os.Interrupt))
	run.exits(130)
}

func TestAFullDiskEndsTheRunWithRepairs(t *testing.T) {
	peers.Root(t)
	unshare := peers.Program(t, "unshare")
	l := newLab(t, "ttr: {dist: deterministic, value: 3600}", "mttr: 0.05")
	// The run folder is a small file system in a private mount namespace. It is
	// filled once the run is under way, and copied out afterwards.
	run := l.nines()
	run.Path, run.Args = unshare, []string{"unshare", "--mount", "sh", "-c", `
		mkdir disk && mount -t tmpfs -o size=2m none disk || exit 99
		(until nines export disk/run 2>&1 | grep -q site,down; do sleep 0.1; done; sleep 1; cat /dev/zero >disk/filler) 2>/dev/null &
		nines run lab.yaml --out disk/run --yes
		code=$?; cp -r disk/run run; exit $code`}
	run.exits(1, "no space left")
	if l.broken() {
		t.Error("app was left broken")
	}
	l.nines("export", "run").exits(0, ",site,down")
}

func TestARunUntilItsVerdictStopsThere(t *testing.T) {
	// The model says that the site needs nothing, which its first outage refutes.
	l := newLab(t, "up: app", "predict: 1")
	l.run("--until-verdict").exits(3, "site: REFUTED")
	l.wantRepairedAndKept()
	if !resultIn(t, l.dir, "run").Sequential {
		t.Error("it was not judged by the rule for repeated testing")
	}
}

// wantPrivate checks the run folder, and all that is in it.
func (l *lab) wantPrivate() {
	require.NoError(l.t, filepath.Walk(filepath.Join(l.dir, "run"), func(path string, info os.FileInfo, err error) error {
		if err == nil {
			assert.Zero(l.t, info.Mode().Perm()&0o077, "%s is open to others", path)
		}
		return err
	}))
}
