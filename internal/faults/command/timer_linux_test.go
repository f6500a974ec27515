package command_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/faults/command"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/faulttest"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
)

// timers returns the process ids of the timers that the one fault has had.
func timers(t *testing.T, l *faulttest.Lab) (pids []string) {
	note, err := os.ReadFile(l.Notes()[0])
	require.NoError(t, err)
	for _, match := range regexp.MustCompile(`(?m)^timer (\d+)/`).FindAllStringSubmatch(string(note), -1) {
		pids = append(pids, match[1])
	}
	return pids
}

func children(pid string) []string {
	list, _ := os.ReadFile("/proc/" + pid + "/task/" + pid + "/children")
	return strings.Fields(string(list))
}

func TestTimerRepairsForADeadControllerAndRecoverDoesNotRepeatIt(t *testing.T) {
	t.Parallel()
	l := faulttest.NewLab(t)
	config := injector.Config{RunID: "test", Hosts: l.Hosts, Grace: time.Second, Components: []injector.Component{faulttest.Fixed("web", 0.01, 2, faulttest.Flag(false))}}
	in, store := faulttest.Ready(t, config)
	faulttest.RunUntil(t, in, store, "web", history.Fail, 1)
	timer := timers(t, l)[0]
	in.Close()
	l.AwaitTimers()
	peers.Await(t, "the timer to end", func() bool { return !faulttest.Alive(timer) })

	pending := store.Pending()
	for range 2 {
		later, err := injector.New(config)
		require.NoError(t, err)
		recoveries, err := later.Recover(t.Context(), pending)
		later.Close()
		require.NoError(t, err)
		assert.Equal(t, injector.Recovery{Component: "web", Kind: "command", Host: "lab", Unverified: true}, recoveries[0], "recoveries")
	}
	assert.Equal(t, "fail repair", l.Read("log"), "commands")
}

func TestRepairLeavesNoTimerAndRearmingLeavesOne(t *testing.T) {
	l := faulttest.NewLab(t)
	target, fault := faulttest.Drive(t, l.Hosts, 0, faulttest.Flag(true))
	outage := fault(time.Hour)
	faulttest.Change(t, target.Fail, outage, true)
	faulttest.Change(t, target.Fail, faulttest.Unsure(outage), false)
	assert.Equal(t, 1, len(timers(t, l)), "timers after a check")
	outage.Due = outage.Due.Add(time.Hour)
	faulttest.Change(t, target.Fail, faulttest.Unsure(outage), false)
	timers := timers(t, l)
	peers.Await(t, "the first timer to give way", func() bool { return !faulttest.Alive(timers[0]) && faulttest.Alive(timers[1]) })
	faulttest.Change(t, target.Repair, outage, true)
	peers.Await(t, "the second to end", func() bool { return !faulttest.Alive(timers[1]) })
	assert.Equal(t, "fail repair", l.Read("log"), "commands")
}

func TestFaultThatWasNeverSentIsNotUndone(t *testing.T) {
	l := faulttest.NewLab(t)
	target, fault := faulttest.Drive(t, l.Hosts, 0, faulttest.Flag(false))
	faulttest.Change(t, target.Repair, faulttest.Unsure(fault(time.Hour)), false)
	assert.Equal(t, "", l.Read("log"), "commands")
}

func TestTimerAndRepairsRaceToUndoOnce(t *testing.T) {
	t.Parallel()
	const rounds = 15
	l := faulttest.NewLab(t)
	first, fault := faulttest.Drive(t, l.Hosts, time.Millisecond, faulttest.Flag(false))
	rival, _ := faulttest.Drive(t, l.Hosts, time.Millisecond, faulttest.Flag(false))
	for round := range rounds {
		outage := fault(time.Duration(round) * 3 * time.Millisecond)
		faulttest.Change(t, first.Fail, outage, true)
		var group sync.WaitGroup
		for _, repairer := range []target.Target{first, rival} {
			group.Go(func() {
				if _, err := repairer.Repair(t.Context(), faulttest.Unsure(outage)); err != nil {
					t.Error(err)
				}
			})
		}
		group.Wait()
	}
	assert.Equal(t, strings.Repeat("fail repair ", rounds), l.Read("log")+" ", "commands")
	assert.Equal(t, 0, len(l.Notes()), "files")
}

func TestTimerEndsAFaultCommandThatHangs(t *testing.T) {
	t.Parallel()
	l, spec := faulttest.NewLab(t), faulttest.Flag(false)
	spec.FailCommand = secret.Plain("mkdir down; sleep 600")
	target, fault := faulttest.Drive(t, l.Hosts, time.Millisecond, spec)
	_, err := target.Fail(t.Context(), fault(0))
	verify.Error(t, err, "still running when its timer was due")
	l.AwaitTimers()
	assert.Equal(t, false, l.Has("down"), "down")
}

func TestTimerTriesAgain(t *testing.T) {
	t.Parallel()
	l, spec := faulttest.NewLab(t), faulttest.Flag(true)
	spec.RepairCommand = secret.Plain("mkdir tried && exit 1; rmdir down")
	target, fault := faulttest.Drive(t, l.Hosts, time.Millisecond, spec)
	faulttest.Change(t, target.Fail, fault(0), true)
	l.AwaitTimers()
	assert.Equal(t, false, l.Has("down"), "down")
}

func TestSecretIsInNoCommandLineOrFile(t *testing.T) {
	t.Setenv("NINES_TEST_FAIL", ": hunter2; echo $$ >pid; while [ ! -e go ]; do sleep 0.01; done")
	t.Setenv("NINES_TEST_REPAIR", ": hunter2")
	l := faulttest.NewLab(t)
	target, fault := faulttest.Drive(t, l.Hosts, 0, &command.Stanza{Host: "lab", FailCommand: secret.Text{Env: "NINES_TEST_FAIL"}, RepairCommand: secret.Text{Env: "NINES_TEST_REPAIR"}})
	var group sync.WaitGroup
	group.Go(func() { _, _ = target.Fail(t.Context(), fault(time.Hour)) })
	peers.Await(t, "the command", func() bool { return l.Read("pid") != "" })
	paths := l.Notes()
	for _, pid := range append(children(timers(t, l)[0]), l.Read("pid"), timers(t, l)[0]) {
		paths = append(paths, "/proc/"+pid+"/cmdline", "/proc/"+pid+"/environ")
	}
	for _, path := range paths {
		if content, _ := os.ReadFile(path); strings.Contains(string(content), "hunter2") {
			t.Errorf("the secret is in %s", path)
		}
	}
	l.Write("go", "")
	group.Wait()
}

func TestTimerOutlivesAFaultCommandThatTimesOut(t *testing.T) {
	t.Parallel()
	l, spec := faulttest.NewLab(t), faulttest.Flag(false)
	spec.FailCommand, spec.Timeout = secret.Plain("mkdir down; sleep 600"), time.Second
	target, fault := faulttest.Drive(t, l.Hosts, time.Millisecond, spec)
	_, err := target.Fail(t.Context(), fault(5*time.Second))
	verify.Error(t, err, "did not finish", "timeout is 1s")
	l.AwaitTimers()
	assert.Equal(t, "repair", l.Read("log"), "commands")
}

func TestFaultWhoseFileWasRemovedIsStillUndone(t *testing.T) {
	for name, due := range map[string]time.Duration{"by a recovery": time.Hour, "by the timer": 3 * time.Second} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := faulttest.NewLab(t)
			target, fault := faulttest.Drive(t, l.Hosts, time.Millisecond, faulttest.Flag(false))
			outage := fault(due)
			faulttest.Change(t, target.Fail, outage, true)
			timer := timers(t, l)[0]
			require.NoError(t, os.Remove(l.Notes()[0]))
			if due == time.Hour {
				faulttest.Change(t, target.Repair, faulttest.Unsure(outage), true)
			}
			peers.Await(t, "the timer to end", func() bool { return !faulttest.Alive(timer) })
			assert.Equal(t, "fail repair", l.Read("log"), "commands")
			assert.Empty(t, l.Notes())
		})
	}
}

func TestTimerEndsARepairThatHangsAndTriesAgain(t *testing.T) {
	t.Parallel()
	l, spec := faulttest.NewLab(t), faulttest.Flag(true)
	spec.RepairCommand, spec.Timeout = secret.Plain("mkdir tried && sleep 600; rmdir down"), time.Second
	target, fault := faulttest.Drive(t, l.Hosts, time.Millisecond, spec)
	faulttest.Change(t, target.Fail, fault(0), true)
	l.AwaitTimers()
	assert.False(t, l.Has("down"))
}

func TestSecondRunOnATargetIsRefusedWhileTheFirstLives(t *testing.T) {
	t.Parallel()
	l := faulttest.NewLab(t)
	config := injector.Config{Label: "runs/first", Hosts: l.Hosts, Components: []injector.Component{faulttest.Fixed("web", 1, 1, faulttest.Flag(true))}}
	first, _ := faulttest.Ready(t, config)
	l.Write("down", "") // as the first run's fault would
	verify.Error(t, faulttest.Refusal(t, config), "component web: another run is using its target", "runs/first", fmt.Sprint("process ", os.Getpid()))
	require.NoError(t, os.Remove(filepath.Join(l.Dir, "down")))

	elsewhere, another := config, config
	elsewhere.Hosts = faulttest.NewLab(t).Hosts
	another.Components = []injector.Component{faulttest.Fixed("web", 1, 1, &command.Stanza{Host: "lab", FailCommand: secret.Plain("true"), RepairCommand: secret.Plain("true")})}
	require.NoError(t, errors.Join(faulttest.Refusal(t, elsewhere), faulttest.Refusal(t, another)))
	first.Close()
	require.NoError(t, faulttest.Refusal(t, config))
}
