package injector

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
)

const (
	pidFile = "the service's.pid"
	// service stays in the foreground, with one worker.
	service = `sleep 600 & echo $! >worker; echo $$ >"` + pidFile + `"; wait`
)

// background starts a script on the lab's host, and waits for the pid file.
func (l *lab) background(script string) {
	client, err := remote.New("lab", l.Host(), remote.Options{})
	require.NoError(l.t, err)
	defer client.Close()
	_, err = client.Run(l.t.Context(), "sh -c "+remote.Quote(script)+" >/dev/null 2>&1 &")
	require.NoError(l.t, err)
	peers.Await(l.t, "the service", func() bool { return l.read(pidFile) != "" })
}

func TestProcessIsKilledWithItsWorkersAndStartedOnce(t *testing.T) {
	t.Parallel()
	for name, start := range map[string]string{"foreground": service, "background": "sh -c " + remote.Quote(service) + " &"} {
		t.Run(name, func(t *testing.T) {
			l := newLab(t)
			l.background(service)
			old, worker := l.read(pidFile), l.read("worker")
			target, fault := drive(t, l.hosts, 0, &Process{Host: "lab", PIDFile: plain(pidFile), Start: plain(start)})
			outage := fault(time.Hour)
			change(t, target.Fail, outage, true)
			peers.Await(t, "the deaths", func() bool { return !alive(old) && !alive(worker) })
			change(t, target.Repair, outage, true)
			started := l.read(pidFile)
			change(t, target.Repair, unsure(outage), false)
			assert.Equal(t, true, alive(started) && l.read(pidFile) == started, "running")
			change(t, target.Fail, fault(time.Hour), true)
		})
	}
}

func TestFrozenProcessIsThawedByTheTimer(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.background(service)
	target, fault := drive(t, l.hosts, time.Millisecond, &Process{Host: "lab", PIDFile: plain(pidFile), Mode: "freeze"})
	outage := fault(time.Hour)
	change(t, target.Fail, outage, true)
	states := func() string { return processState(l.read(pidFile)) + processState(l.read("worker")) }
	peers.Await(t, "both to stop", func() bool { return states() == "TT" })
	outage.Due = time.Now()
	change(t, target.Fail, unsure(outage), false)
	l.awaitTimers()
	peers.Await(t, "both to go on", func() bool { return states() == "SS" })
}

func TestSupervisedProcessHealsItself(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.background("while :; do sh -c " + remote.Quote(service) + "; sleep 0.2; done")
	in, store := ready(t, Config{Hosts: l.hosts, Components: []Component{fixed("web", 0.02, 600, &Process{Host: "lab", PIDFile: plain(pidFile), Repair: "self"})}})
	runUntil(t, in, store, "web", history.Repair, 2)
	require.NoError(t, in.RepairAll(t.Context()))
	assert.Equal(t, true, alive(l.read(pidFile)), "running")
}

func TestStartThatFailsShowsItsOutput(t *testing.T) {
	l := newLab(t)
	l.background(service)
	target, fault := drive(t, l.hosts, 0, &Process{Host: "lab", PIDFile: plain(pidFile), Start: plain("echo address in use; exit 7")})
	outage := fault(time.Hour)
	change(t, target.Fail, outage, true)
	_, err := target.Repair(t.Context(), outage)
	verify.Error(t, err, "exit status 7", "address in use")
}

// Only the preflight runs here, and it sends no signal.
func TestPidFilesThatAreRefused(t *testing.T) {
	t.Parallel()
	l, spec := newLab(t), &Process{Host: "lab", PIDFile: plain(pidFile), Mode: "freeze"}
	wantRefusal(t, l.hosts, spec, "cannot read the pid file /", filepath.Base(l.dir)+"/"+pidFile)
	for _, content := range []string{"", "0", "1", "01", "-1", "-4321", "12x", "%1", "4294967295"} {
		l.write(pidFile, content+"\n")
		wantRefusal(t, l.hosts, spec, "does not hold a process id above 1")
	}
	l.write(pidFile, strconv.Itoa(os.Getpid()))
	wantRefusal(t, l.hosts, spec, "nines or its connection runs under it")

	bystander := exec.Command("sleep", "600")
	require.NoError(t, bystander.Start())
	l.write(pidFile, strconv.Itoa(bystander.Process.Pid)+"\r\n")
	if err := refusal(t, Config{Hosts: l.hosts, Components: []Component{fixed("c", 1, 1, spec)}}); err != nil {
		t.Error(err)
	}
	require.NoError(t, os.Chtimes(filepath.Join(l.dir, pidFile), time.Time{}, time.Now().Add(-time.Hour)))
	wantRefusal(t, l.hosts, spec, "is stale")
	_, _ = bystander.Process.Kill(), bystander.Wait()
	wantRefusal(t, l.hosts, spec, "is not running")
	wantRefusal(t, l.hosts, &Process{Host: "lab", PIDFile: plain(pidFile)}, "needs a start command")
}
