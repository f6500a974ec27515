//go:build unix

package command_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/faults/command"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/faulttest"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
)

func TestCommandsAlternateAndLeaveNothingBehind(t *testing.T) {
	t.Parallel()
	for name, checked := range map[string]bool{"with a check": true, "without": false} {
		t.Run(name, func(t *testing.T) {
			l := faulttest.NewLab(t)
			in, store := faulttest.Ready(t, injector.Config{Hosts: l.Hosts, Components: []injector.Component{faulttest.Fixed("web", 0.03, 0.05, faulttest.Flag(checked))}})
			faulttest.RunUntil(t, in, store, "web", history.Fail, 3)
			require.NoError(t, in.RepairAll(t.Context()))
			failures := store.Count("web", history.Fail, history.Done)
			assert.Equal(t, strings.TrimSpace(strings.Repeat("fail repair ", failures)), l.Read("log"), "commands")
			assert.Equal(t, 0, len(store.Pending()), "entries")
			assert.Equal(t, 0, len(l.Notes()), "files")
		})
	}
}

func TestLocalFaultIsRecoveredFromAnotherFolder(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv("TMPDIR", dir)
	config := injector.Config{Hosts: map[string]remote.Host{"lab": {Local: true}}, Components: []injector.Component{faulttest.Fixed("web", 0.01, 600, faulttest.Flag(false))}}
	in, store := faulttest.Ready(t, config)
	faulttest.RunUntil(t, in, store, "web", history.Fail, 1)
	in.Close()

	t.Chdir("/")
	t.Setenv("TMPDIR", "")
	config.Store, config.RunID = store, "test"
	later, err := injector.New(config)
	require.NoError(t, err)
	defer later.Close()
	_, err = later.Recover(t.Context(), store.Pending())
	require.NoError(t, err)
	left, _ := os.ReadDir(dir)
	if len(left) != 1 || left[0].Name() != "log" {
		t.Errorf("left behind: %v", left)
	}
}

func TestFailingCommandEndsTheRunAndIsNotDowntime(t *testing.T) {
	t.Setenv("NINES_TEST_FAIL", "echo \"$0\" 'hunter2 hunter2' >&2; rm --password=XYZ f; exit 3")
	t.Setenv("NINES_TEST_TOKEN", "hunter2 hunter2")
	redactor := &secret.Redactor{}
	redactor.Add(secret.Text{Env: "NINES_TEST_TOKEN"})
	l, fault := faulttest.NewLab(t), faulttest.Flag(true)
	fault.FailCommand = secret.Text{Env: "NINES_TEST_FAIL"}
	in, store := faulttest.Ready(t, injector.Config{Hosts: l.Hosts, Redactor: redactor, Components: []injector.Component{faulttest.Fixed("web", 0.01, 600, fault)}})
	err := in.Run(t.Context(), time.Now(), 0, time.Hour)
	verify.Error(t, err, "component web", "host lab", "exit status 3", "option", "${NINES_TEST_TOKEN}")
	record, _ := json.Marshal([]any{err.Error(), store.Events, in.Plans(), string(store.Pending()[0].Undo)})
	if strings.Contains(string(record), "hunter2") || strings.Contains(string(record), "XYZ") {
		t.Errorf("the secret is in %s", record)
	}
	require.NoError(t, in.RepairAll(t.Context()))
	assert.Equal(t, "0s up", store.Timeline("web"), "timeline")
	assert.Equal(t, 1, store.Count("web", history.Fail, history.Failed), "failed events")
	assert.Equal(t, "", l.Read("log"), "commands")
	assert.Equal(t, 0, len(l.Notes()), "files")
}

func TestHalfMadeFaultIsUndone(t *testing.T) {
	for name, fault := range map[string]*command.Stanza{
		"it fails, with no check": {FailCommand: secret.Plain("mkdir down; false")},
		"it fails":                {FailCommand: secret.Plain("mkdir down; false"), CheckCommand: secret.Plain("test ! -e down")},
		"the check is blind":      {FailCommand: secret.Plain("mkdir down"), CheckCommand: secret.Plain("true"), Timeout: 300 * time.Millisecond},
		"it hangs":                {FailCommand: secret.Plain("mkdir down; sleep 600"), Timeout: 2 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := faulttest.NewLab(t)
			fault.Host, fault.RepairCommand = "lab", secret.Plain("rmdir down")
			in, store := faulttest.Ready(t, injector.Config{Hosts: l.Hosts, Components: []injector.Component{faulttest.Fixed("web", 0.01, 600, fault)}})
			verify.Error(t, in.Run(t.Context(), time.Now(), 0, time.Hour), "component web: the fault failed")
			require.NoError(t, in.RepairAll(t.Context()))
			assert.Equal(t, false, l.Has("down"), "down")
			assert.Equal(t, "0s up", store.Timeline("web"), "timeline")
		})
	}
}

func TestRepairThatLeavesItDownIsReported(t *testing.T) {
	t.Parallel()
	l, fault := faulttest.NewLab(t), faulttest.Flag(true)
	fault.RepairCommand, fault.Timeout = secret.Plain("test ! -e repairable || rmdir down"), 200*time.Millisecond
	in, store := faulttest.Ready(t, injector.Config{Hosts: l.Hosts, Components: []injector.Component{faulttest.Fixed("web", 0.01, 600, fault)}})
	faulttest.RunUntil(t, in, store, "web", history.Fail, 1)
	err := in.RepairAll(t.Context())
	faulttest.WantBroken(t, err, "web")
	verify.Error(t, err, "the check still fails")
	assert.Equal(t, 1, len(l.Notes()), "armed timers")

	l.Write("repairable", "")
	_, err = in.Recover(t.Context(), store.Pending())
	require.NoError(t, err)
	assert.Equal(t, 0, len(store.Pending()), "entries")
}

func TestPreflightNamesWhatIsWrong(t *testing.T) {
	t.Parallel()
	l := faulttest.NewLab(t)
	l.Write("down", "")
	faulttest.WantRefusal(t, l.Hosts, faulttest.Flag(true), "component c: it is not up", "host lab")
	faulttest.WantRefusal(t, l.Hosts, &command.Stanza{Host: "lab", FailCommand: secret.Plain("true"), RepairCommand: secret.Plain("echo 'oops")}, "repair is not a valid sh command")
	faulttest.WantRefusal(t, l.Hosts, &command.Stanza{Host: "lab", FailCommand: secret.Plain("true")}, "needs a repair command")
	faulttest.WantRefusal(t, l.Hosts, &command.Stanza{Host: "lab", FailCommand: secret.Plain("true"), RepairCommand: secret.Plain("self")}, "needs a check")
	faulttest.WantRefusal(t, l.Hosts, &command.Stanza{Host: "lab", FailCommand: secret.Text{Env: "NINES_TEST_UNSET"}, RepairCommand: secret.Plain("true")}, "NINES_TEST_UNSET is not set")
	faulttest.WantRefusal(t, l.Hosts, &command.Stanza{Host: "lab", FailCommand: secret.Plain("true"), RepairCommand: secret.Plain("true"), CutsSSH: true}, "the machine that runs nines")

	gone := l.Host()
	gone.SSH = secret.Plain(peers.FreeAddress(t))
	l.Hosts["unused"] = gone
	faulttest.WantRefusal(t, l.Hosts, faulttest.Flag(false), "host unused", "connection refused")
	assert.Equal(t, "", l.Read("log"), "commands")
}

func TestRunGoesOnAfterALostConnection(t *testing.T) {
	t.Parallel()
	l := faulttest.NewLab(t)
	in, store := faulttest.Ready(t, injector.Config{Hosts: l.Hosts, Components: []injector.Component{faulttest.Fixed("web", 0.02, 0.04, faulttest.Flag(false))}})
	stop := faulttest.Launch(t, in)
	for repairs := 1; repairs <= 4; repairs++ {
		peers.Await(t, "a repair", func() bool { return strings.Count(l.Read("log"), "repair") >= repairs })
		l.Disconnect()
	}
	require.NoError(t, stop())
	require.NoError(t, in.RepairAll(t.Context()))
	if log := l.Read("log"); strings.ReplaceAll(log+" ", "fail repair ", "") != "" {
		t.Errorf("a command was repeated or lost: %s", log)
	}
	assert.Equal(t, 0, len(store.Pending()), "entries")
}

func TestSystemHealsItself(t *testing.T) {
	t.Parallel()
	l := faulttest.NewLab(t)
	fault := &command.Stanza{Host: "lab", FailCommand: secret.Plain("mkdir down; (sleep 0.2; rmdir down) &"), RepairCommand: secret.Plain("self"), CheckCommand: secret.Plain("test ! -e down")}
	in, store := faulttest.Ready(t, injector.Config{Hosts: l.Hosts, Components: []injector.Component{faulttest.Fixed("web", 0.02, 600, fault)}})
	faulttest.RunUntil(t, in, store, "web", history.Repair, 2)
	require.NoError(t, in.RepairAll(t.Context()))
	assert.Equal(t, false, l.Has("down"), "down")
	assert.Equal(t, 0, len(l.Notes()), "files")
	assert.Equal(t, true, in.Plans()[0].Unguarded, "unguarded")
}
