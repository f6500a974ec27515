package injector

import (
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
)

// timers returns the process ids of the timers that the one fault has had.
func (l *lab) timers() (pids []string) {
	note, err := os.ReadFile(l.notes()[0])
	require.NoError(l.t, err)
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
	l := newLab(t)
	in, store := ready(t, Config{Hosts: l.hosts, Grace: time.Second, Components: []Component{fixed("web", 0.01, 2, flag(false))}})
	runUntil(t, in, store, "web", history.Fail, 1)
	timer := l.timers()[0]
	in.Close()
	l.awaitTimers()
	peers.Await(t, "the timer to end", func() bool { return !alive(timer) })

	pending := store.pending()
	for range 2 {
		later, err := New(in.config)
		require.NoError(t, err)
		recoveries, err := later.Recover(t.Context(), pending)
		later.Close()
		require.NoError(t, err)
		assert.Equal(t, Recovery{Component: "web", Kind: "command", Host: "lab"}, recoveries[0], "recoveries")
	}
	assert.Equal(t, "fail repair", l.read("log"), "commands")
}

func TestRepairLeavesNoTimerAndRearmingLeavesOne(t *testing.T) {
	l := newLab(t)
	target, fault := drive(t, l.hosts, 0, flag(true))
	outage := fault(time.Hour)
	change(t, target.Fail, outage, true)
	change(t, target.Fail, unsure(outage), false)
	assert.Equal(t, 1, len(l.timers()), "timers after a look")
	outage.Due = outage.Due.Add(time.Hour)
	change(t, target.Fail, unsure(outage), false)
	timers := l.timers()
	peers.Await(t, "the first timer to give way", func() bool { return !alive(timers[0]) && alive(timers[1]) })
	change(t, target.Repair, outage, true)
	peers.Await(t, "the second to end", func() bool { return !alive(timers[1]) })
	assert.Equal(t, "fail repair", l.read("log"), "commands")
}

func TestFaultThatWasNeverSentIsNotUndone(t *testing.T) {
	l := newLab(t)
	target, fault := drive(t, l.hosts, 0, flag(false))
	change(t, target.Repair, unsure(fault(time.Hour)), false)
	assert.Equal(t, "", l.read("log"), "commands")
}

func TestTimerAndRepairsRaceToUndoOnce(t *testing.T) {
	t.Parallel()
	const rounds = 15
	l := newLab(t)
	target, fault := drive(t, l.hosts, time.Millisecond, flag(false))
	rival, _ := drive(t, l.hosts, time.Millisecond, flag(false))
	for round := range rounds {
		outage := fault(time.Duration(round) * 3 * time.Millisecond)
		change(t, target.Fail, outage, true)
		var group sync.WaitGroup
		for _, repairer := range []Target{target, rival} {
			group.Go(func() {
				if _, err := repairer.Repair(t.Context(), unsure(outage)); err != nil {
					t.Error(err)
				}
			})
		}
		group.Wait()
	}
	assert.Equal(t, strings.Repeat("fail repair ", rounds), l.read("log")+" ", "commands")
	assert.Equal(t, 0, len(l.notes()), "files")
}

func TestTimerEndsAFaultCommandThatHangs(t *testing.T) {
	t.Parallel()
	l, spec := newLab(t), flag(false)
	spec.Fail = plain("mkdir down; sleep 600")
	target, fault := drive(t, l.hosts, time.Millisecond, spec)
	_, err := target.Fail(t.Context(), fault(0))
	verify.Error(t, err, "exit status 137")
	l.awaitTimers()
	assert.Equal(t, false, l.has("down"), "down")
}

func TestTimerTriesAgain(t *testing.T) {
	t.Parallel()
	l, spec := newLab(t), flag(true)
	spec.Repair = plain("mkdir tried && exit 1; rmdir down")
	target, fault := drive(t, l.hosts, time.Millisecond, spec)
	change(t, target.Fail, fault(0), true)
	l.awaitTimers()
	assert.Equal(t, false, l.has("down"), "down")
}

func TestSecretIsInNoCommandLineOrFile(t *testing.T) {
	t.Setenv("NINES_TEST_FAIL", ": hunter2; echo $$ >pid; while [ ! -e go ]; do sleep 0.01; done")
	t.Setenv("NINES_TEST_REPAIR", ": hunter2")
	l := newLab(t)
	target, fault := drive(t, l.hosts, 0, &Command{Host: "lab", Fail: secret.Text{Env: "NINES_TEST_FAIL"}, Repair: secret.Text{Env: "NINES_TEST_REPAIR"}})
	var group sync.WaitGroup
	group.Go(func() { _, _ = target.Fail(t.Context(), fault(time.Hour)) })
	peers.Await(t, "the command", func() bool { return l.read("pid") != "" })
	paths := l.notes()
	for _, pid := range append(children(l.timers()[0]), l.read("pid"), l.timers()[0]) {
		paths = append(paths, "/proc/"+pid+"/cmdline", "/proc/"+pid+"/environ")
	}
	for _, path := range paths {
		if content, _ := os.ReadFile(path); strings.Contains(string(content), "hunter2") {
			t.Errorf("the secret is in %s", path)
		}
	}
	l.write("go", "")
	group.Wait()
}

func TestTimerOutlivesAFaultCommandThatTimesOut(t *testing.T) {
	t.Parallel()
	l, spec := newLab(t), flag(false)
	spec.Fail, spec.Timeout = plain("mkdir down; sleep 600"), time.Second
	target, fault := drive(t, l.hosts, time.Millisecond, spec)
	_, err := target.Fail(t.Context(), fault(5*time.Second))
	verify.Error(t, err, "did not finish", "timeout is 1s")
	l.awaitTimers()
	assert.Equal(t, "repair", l.read("log"), "commands")
}
