//go:build unix

package faulttest

import (
	"cmp"
	"context"
	"crypto/rand"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/faults/command"
	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/sshd"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
)

// Lab is a host named lab, whose commands run in a folder of its own.
type Lab struct {
	*sshd.Server
	t     testing.TB
	Dir   string
	Hosts map[string]remote.Host
}

func NewLab(t testing.TB, env ...string) *Lab {
	t.Helper()
	dir := t.TempDir()
	server, err := sshd.Start(sshd.Options{Dir: dir, Env: env})
	require.NoError(t, err)
	t.Cleanup(server.Close)
	return &Lab{server, t, dir, map[string]remote.Host{"lab": server.Host()}}
}

func (l *Lab) Read(name string) string {
	content, _ := os.ReadFile(filepath.Join(l.Dir, name))
	return strings.Join(strings.Fields(string(content)), " ")
}

func (l *Lab) Has(name string) bool {
	_, err := os.Stat(filepath.Join(l.Dir, name))
	return err == nil
}

func (l *Lab) Write(name, content string) {
	require.NoError(l.t, os.WriteFile(filepath.Join(l.Dir, name), []byte(content), 0o700))
}

// Notes returns the files of the faults that may be in place.
func (l *Lab) Notes() []string {
	paths, _ := filepath.Glob(filepath.Join(l.Temp, "nines-test-*"))
	return paths
}

// Flag is a fault that makes the file down. Neither command can be repeated, and
// both add their name to the file log.
func Flag(checked bool) *command.Stanza {
	fault := &command.Stanza{Host: "lab", FailCommand: secret.Plain("echo fail >>log; mkdir down"), RepairCommand: secret.Plain("echo repair >>log; rmdir down")}
	if checked {
		fault.CheckCommand = secret.Plain("test ! -e down")
	}
	return fault
}

// Launch starts a run of an hour. stop interrupts it, and returns its error.
func Launch(t testing.TB, in *injector.Injector) (stop func() error) {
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

// RunUntil runs until a component has had some actions confirmed.
func RunUntil(t testing.TB, in *injector.Injector, store *Memory, component string, action history.Action, times int) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result := make(chan error, 1)
	go func() { result <- in.Run(ctx, time.Now(), 0, time.Hour) }()
	peers.Await(t, "the actions", func() bool { return len(result) > 0 || store.Count(component, action, history.Done) >= times })
	cancel()
	require.NoError(t, <-result)
}

// Drive returns a target that has passed its preflight, to be called directly.
func Drive(t testing.TB, hosts map[string]remote.Host, grace time.Duration, spec target.Spec) (target.Target, func(left time.Duration) target.Outage) {
	t.Helper()
	site := target.Site{Component: "c", RunID: "test", Notify: t.Logf, Hosts: map[string]*remote.Client{}, Grace: cmp.Or(grace, 30*time.Second)}
	site.Self = injector.HealsItself(spec.(injector.Fault))
	for name, host := range hosts {
		site.Hosts[name] = verify.Must(remote.New(name, host, remote.Options{Library: shell.Library}))
		t.Cleanup(site.Hosts[name].Close)
	}
	opened, err := spec.Open(site)
	require.NoError(t, err)
	require.NoError(t, opened.Preflight(t.Context()))
	return opened, func(left time.Duration) target.Outage {
		return target.Outage{ID: rand.Text(), Due: time.Now().Add(left), CutsHost: opened.Plan().CutsHost, Notes: opened.Notes()}
	}
}

func Change(t testing.TB, action func(context.Context, target.Outage) (target.Effect, error), fault target.Outage, want bool) {
	t.Helper()
	effect, err := action(t.Context(), fault)
	require.NoError(t, err)
	assert.Equal(t, want, effect.Changed, "changed")
}

func Unsure(fault target.Outage) target.Outage {
	fault.Unsure = true
	return fault
}

func WantRefusal(t testing.TB, hosts map[string]remote.Host, spec injector.Fault, parts ...string) {
	t.Helper()
	verify.Error(t, Refusal(t, injector.Config{Hosts: hosts, Components: []injector.Component{Fixed("c", 1, 1, spec)}}), parts...)
}

// StandIns returns a folder to be the whole PATH. It has the given scripts and a
// few harmless tools, so the real power, service and firewall commands are out
// of reach.
func StandIns(t testing.TB, scripts map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for _, tool := range []string{"sh", "sleep", "flock", "rm", "cat", "readlink", "id", "mv", "mkdir"} {
		require.NoError(t, os.Symlink(peers.Program(t, tool), filepath.Join(dir, tool)))
	}
	for name, script := range scripts {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\n"+script+"\n"), 0o700))
	}
	return dir
}

// AwaitTimers waits until no fault's file is left.
func (l *Lab) AwaitTimers() {
	l.t.Helper()
	peers.Await(l.t, "the timers", func() bool { return len(l.Notes()) == 0 })
}

// Alive reports whether a process exists and is not a zombie.
func Alive(pid string) bool { return !strings.Contains("ZX", ProcessState(pid)) }

func ProcessState(pid string) string {
	stat, _ := os.ReadFile("/proc/" + pid + "/stat")
	if _, rest, found := strings.Cut(string(stat), ") "); found {
		return rest[:1]
	}
	return "X"
}
