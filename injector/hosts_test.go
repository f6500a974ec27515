//go:build unix

package injector

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/sshd"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
)

var plain = secret.Plain

func TestMain(m *testing.M) {
	peers.Overlap(6)
	m.Run()
}

// lab is a host named lab, whose commands run in a folder of its own.
type lab struct {
	*sshd.Server
	t     testing.TB
	dir   string
	hosts map[string]remote.Host
}

func newLab(t testing.TB, env ...string) *lab {
	t.Helper()
	dir := t.TempDir()
	server, err := sshd.Start(sshd.Options{Dir: dir, Env: env})
	require.NoError(t, err)
	t.Cleanup(server.Close)
	return &lab{server, t, dir, map[string]remote.Host{"lab": server.Host()}}
}

func (l *lab) read(name string) string {
	content, _ := os.ReadFile(filepath.Join(l.dir, name))
	return strings.Join(strings.Fields(string(content)), " ")
}

func (l *lab) has(name string) bool {
	_, err := os.Stat(filepath.Join(l.dir, name))
	return err == nil
}

func (l *lab) write(name, content string) {
	require.NoError(l.t, os.WriteFile(filepath.Join(l.dir, name), []byte(content), 0o700))
}

// notes returns the files of the faults that may be in place.
func (l *lab) notes() []string {
	paths, _ := filepath.Glob(filepath.Join(l.Temp, "nines-test-*"))
	return paths
}

// flag is a fault that makes the file down. Neither command can be repeated, and
// both add their name to the file log.
func flag(checked bool) *Command {
	fault := &Command{Host: "lab", Fail: plain("echo fail >>log; mkdir down"), Repair: plain("echo repair >>log; rmdir down")}
	if checked {
		fault.Up = plain("test ! -e down")
	}
	return fault
}

// launch starts a run of an hour. stop interrupts it, and returns its error.
func launch(t testing.TB, in *Injector) (stop func() error) {
	ctx, cancel := context.WithCancel(t.Context())
	result := make(chan error, 1)
	go func() { result <- in.Run(ctx, time.Now(), 0, time.Hour) }()
	stop = sync.OnceValue(func() error {
		cancel()
		return <-result
	})
	t.Cleanup(func() { _ = stop() })
	return stop
}

// runUntil runs until a component has had some actions confirmed.
func runUntil(t testing.TB, in *Injector, store *memory, component string, action history.Action, times int) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result := make(chan error, 1)
	go func() { result <- in.Run(ctx, time.Now(), 0, time.Hour) }()
	peers.Await(t, "the actions", func() bool { return len(result) > 0 || store.count(component, action, history.Done) >= times })
	cancel()
	require.NoError(t, <-result)
}

// drive returns the one target of a configuration, to be called directly.
func drive(t testing.TB, hosts map[string]remote.Host, grace time.Duration, spec Spec) (Target, func(left time.Duration) Fault) {
	t.Helper()
	in, _ := ready(t, Config{Hosts: hosts, Grace: grace, Components: []Component{fixed("c", 1, 1, spec)}})
	return in.drivers[0].target, func(left time.Duration) Fault {
		fault := in.drivers[0].newFault()
		fault.Due = time.Now().Add(left)
		return *fault
	}
}

func change(t testing.TB, action func(context.Context, Fault) (Effect, error), fault Fault, want bool) {
	t.Helper()
	effect, err := action(t.Context(), fault)
	require.NoError(t, err)
	assert.Equal(t, want, effect.Changed, "changed")
}

func unsure(fault Fault) Fault {
	fault.Unsure = true
	return fault
}

func wantRefusal(t testing.TB, hosts map[string]remote.Host, spec Spec, parts ...string) {
	t.Helper()
	verify.Error(t, refusal(t, Config{Hosts: hosts, Components: []Component{fixed("c", 1, 1, spec)}}), parts...)
}

// standIns returns a folder to be the whole PATH. It has the given scripts and a
// few harmless tools, so the real power, service and firewall commands are out
// of reach.
func standIns(t testing.TB, scripts map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for _, tool := range []string{"sh", "sleep", "flock", "rm", "cat", "readlink", "id"} {
		require.NoError(t, os.Symlink(peers.Program(t, tool), filepath.Join(dir, tool)))
	}
	for name, script := range scripts {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\n"+script+"\n"), 0o700))
	}
	return dir
}

// awaitTimers waits until no fault's file is left.
func (l *lab) awaitTimers() {
	l.t.Helper()
	peers.Await(l.t, "the timers", func() bool { return len(l.notes()) == 0 })
}

// alive reports whether a process exists and is not a zombie.
func alive(pid string) bool { return !strings.Contains("ZX", processState(pid)) }

func processState(pid string) string {
	stat, _ := os.ReadFile("/proc/" + pid + "/stat")
	if _, rest, found := strings.Cut(string(stat), ") "); found {
		return rest[:1]
	}
	return "X"
}
