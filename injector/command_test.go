//go:build unix

package injector

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
)

func TestCommandsAlternateAndLeaveNothingBehind(t *testing.T) {
	t.Parallel()
	for name, checked := range map[string]bool{"with a check": true, "without": false} {
		t.Run(name, func(t *testing.T) {
			l := newLab(t)
			in, store := ready(t, Config{Hosts: l.hosts, Components: []Component{fixed("web", 0.03, 0.05, flag(checked))}})
			runUntil(t, in, store, "web", history.Fail, 3)
			require.NoError(t, in.RepairAll(t.Context()))
			failures := store.count("web", history.Fail, history.Done)
			assert.Equal(t, strings.TrimSpace(strings.Repeat("fail repair ", failures)), l.read("log"), "commands")
			assert.Equal(t, 0, len(store.pending()), "entries")
			assert.Equal(t, 0, len(l.notes()), "files")
		})
	}
}

func TestLocalFaultIsRecoveredFromAnotherFolder(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv("TMPDIR", dir)
	config := Config{Hosts: map[string]remote.Host{"lab": {Local: true}}, Components: []Component{fixed("web", 0.01, 600, flag(false))}}
	in, store := ready(t, config)
	runUntil(t, in, store, "web", history.Fail, 1)
	in.Close()

	t.Chdir("/")
	t.Setenv("TMPDIR", "")
	config.Store, config.RunID = store, "test"
	later, err := New(config)
	require.NoError(t, err)
	defer later.Close()
	_, err = later.Recover(t.Context(), store.pending())
	require.NoError(t, err)
	left, _ := os.ReadDir(dir)
	if len(left) != 1 || left[0].Name() != "log" {
		t.Errorf("left behind: %v", left)
	}
}

func TestFailingCommandEndsTheRunAndIsNotDowntime(t *testing.T) {
	t.Setenv("NINES_TEST_FAIL", "echo no such service; echo \"$0\" 'hunter2 hunter2' >&2; exit 3")
	t.Setenv("NINES_TEST_TOKEN", "hunter2 hunter2")
	redactor := &secret.Redactor{}
	redactor.Add(secret.Text{Env: "NINES_TEST_TOKEN"})
	l, fault := newLab(t), flag(true)
	fault.Fail = secret.Text{Env: "NINES_TEST_FAIL"}
	in, store := ready(t, Config{Hosts: l.hosts, Redactor: redactor, Components: []Component{fixed("web", 0.01, 600, fault)}})
	err := in.Run(t.Context(), time.Now(), 0, time.Hour)
	verify.Error(t, err, "component web", "host lab", "exit status 3", "no such service", "${NINES_TEST_TOKEN}")
	record, _ := json.Marshal([]any{err.Error(), store.events, in.Plans(), string(store.pending()[0].Undo)})
	if strings.Contains(string(record), "hunter2") {
		t.Errorf("the secret is in %s", record)
	}
	require.NoError(t, in.RepairAll(t.Context()))
	assert.Equal(t, "0s up", store.timeline("web"), "timeline")
	assert.Equal(t, 1, store.count("web", history.Fail, history.Failed), "failed events")
	assert.Equal(t, "", l.read("log"), "commands")
	assert.Equal(t, 0, len(l.notes()), "files")
}

func TestHalfMadeFaultIsUndone(t *testing.T) {
	for name, fault := range map[string]*Command{
		"it fails, with no check": {Fail: plain("mkdir down; false")},
		"it fails":                {Fail: plain("mkdir down; false"), Up: plain("test ! -e down")},
		"the check is blind":      {Fail: plain("mkdir down"), Up: plain("true"), Timeout: 300 * time.Millisecond},
		"it hangs":                {Fail: plain("mkdir down; sleep 600"), Timeout: 2 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := newLab(t)
			fault.Host, fault.Repair = "lab", plain("rmdir down")
			in, store := ready(t, Config{Hosts: l.hosts, Components: []Component{fixed("web", 0.01, 600, fault)}})
			verify.Error(t, in.Run(t.Context(), time.Now(), 0, time.Hour), "component web: the fault failed")
			require.NoError(t, in.RepairAll(t.Context()))
			assert.Equal(t, false, l.has("down"), "down")
			assert.Equal(t, "0s up", store.timeline("web"), "timeline")
		})
	}
}

func TestRepairThatLeavesItDownIsReported(t *testing.T) {
	t.Parallel()
	l, fault := newLab(t), flag(true)
	fault.Repair, fault.Timeout = plain("test ! -e mendable || rmdir down"), 200*time.Millisecond
	in, store := ready(t, Config{Hosts: l.hosts, Components: []Component{fixed("web", 0.01, 600, fault)}})
	runUntil(t, in, store, "web", history.Fail, 1)
	err := in.RepairAll(t.Context())
	wantBroken(t, err, "web")
	verify.Error(t, err, "the check still fails")
	assert.Equal(t, 1, len(l.notes()), "armed timers")

	l.write("mendable", "")
	_, err = in.Recover(t.Context(), store.pending())
	require.NoError(t, err)
	assert.Equal(t, 0, len(store.pending()), "entries")
}

func TestPreflightNamesWhatIsWrong(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.write("down", "")
	wantRefusal(t, l.hosts, flag(true), "component c: it is not up", "host lab")
	wantRefusal(t, l.hosts, &Command{Host: "lab", Fail: plain("true"), Repair: plain("echo 'oops")}, "repair is not a valid sh command")
	wantRefusal(t, l.hosts, &Command{Host: "lab", Fail: plain("true")}, "needs a repair command")
	wantRefusal(t, l.hosts, &Command{Host: "lab", Fail: plain("true"), Repair: plain("self")}, "needs a check")
	wantRefusal(t, l.hosts, &Command{Host: "lab", Fail: secret.Text{Env: "NINES_TEST_UNSET"}, Repair: plain("true")}, "NINES_TEST_UNSET is not set")
	wantRefusal(t, l.hosts, &Command{Host: "lab", Fail: plain("true"), Repair: plain("true"), CutsSSH: true}, "the machine that runs nines")

	gone := l.Host()
	gone.SSH = plain(peers.FreeAddress(t))
	l.hosts["unused"] = gone
	wantRefusal(t, l.hosts, flag(false), "host unused", "connection refused")
	assert.Equal(t, "", l.read("log"), "commands")
}

func TestRunGoesOnAfterALostConnection(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	in, store := ready(t, Config{Hosts: l.hosts, Components: []Component{fixed("web", 0.02, 0.04, flag(false))}})
	stop := launch(t, in)
	for repairs := 1; repairs <= 4; repairs++ {
		peers.Await(t, "a repair", func() bool { return strings.Count(l.read("log"), "repair") >= repairs })
		l.Disconnect()
	}
	require.NoError(t, stop())
	require.NoError(t, in.RepairAll(t.Context()))
	if log := l.read("log"); strings.ReplaceAll(log+" ", "fail repair ", "") != "" {
		t.Errorf("a command was repeated or lost: %s", log)
	}
	assert.Equal(t, 0, len(store.pending()), "entries")
}

func TestSystemHealsItself(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	fault := &Command{Host: "lab", Fail: plain("mkdir down; (sleep 0.2; rmdir down) &"), Repair: plain("self"), Up: plain("test ! -e down")}
	in, store := ready(t, Config{Hosts: l.hosts, Components: []Component{fixed("web", 0.02, 600, fault)}})
	runUntil(t, in, store, "web", history.Repair, 2)
	require.NoError(t, in.RepairAll(t.Context()))
	assert.Equal(t, false, l.has("down"), "down")
	assert.Equal(t, 0, len(l.notes()), "files")
	assert.Equal(t, true, in.Plans()[0].Unguarded, "unguarded")
}
