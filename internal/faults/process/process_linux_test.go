package process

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
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/faulttest"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
)

const (
	pidFile = "the service's.pid"
	// service stays in the foreground, with one worker.
	service = `sleep 600 & echo $! >worker; echo $$ >"` + pidFile + `"; wait`
)

// background starts a script on the lab's host, and waits for the pid file.
func background(t *testing.T, l *faulttest.Lab, script string) {
	client, err := remote.New("lab", l.Host(), remote.Options{})
	require.NoError(t, err)
	defer client.Close()
	_, err = client.Run(t.Context(), "sh -c "+remote.Quote(script)+" >/dev/null 2>&1 &")
	require.NoError(t, err)
	peers.Await(t, "the service", func() bool { return l.Read(pidFile) != "" })
}

func TestProcessIsKilledWithItsWorkersAndStartedOnce(t *testing.T) {
	t.Parallel()
	for name, start := range map[string]string{"foreground": service, "background": "sh -c " + remote.Quote(service) + " &"} {
		t.Run(name, func(t *testing.T) {
			l := faulttest.NewLab(t)
			background(t, l, service)
			old, worker := l.Read(pidFile), l.Read("worker")
			target, fault := faulttest.Drive(t, l.Hosts, 0, &Stanza{Host: "lab", PIDFile: secret.Plain(pidFile), Start: secret.Plain(start)})
			outage := fault(time.Hour)
			faulttest.Change(t, target.Fail, outage, true)
			peers.Await(t, "the deaths", func() bool { return !faulttest.Alive(old) && !faulttest.Alive(worker) })
			faulttest.Change(t, target.Repair, outage, true)
			started := l.Read(pidFile)
			faulttest.Change(t, target.Repair, faulttest.Unsure(outage), false)
			assert.Equal(t, true, faulttest.Alive(started) && l.Read(pidFile) == started, "running")
			faulttest.Change(t, target.Fail, fault(time.Hour), true)
		})
	}
}

func TestFrozenProcessIsThawedByTheTimer(t *testing.T) {
	t.Parallel()
	l := faulttest.NewLab(t)
	background(t, l, service)
	target, fault := faulttest.Drive(t, l.Hosts, time.Millisecond, &Stanza{Host: "lab", PIDFile: secret.Plain(pidFile), Mode: "freeze"})
	outage := fault(time.Hour)
	faulttest.Change(t, target.Fail, outage, true)
	states := func() string {
		return faulttest.ProcessState(l.Read(pidFile)) + faulttest.ProcessState(l.Read("worker"))
	}
	peers.Await(t, "both to stop", func() bool { return states() == "TT" })
	outage.Due = time.Now()
	faulttest.Change(t, target.Fail, faulttest.Unsure(outage), false)
	l.AwaitTimers()
	peers.Await(t, "both to go on", func() bool { return states() == "SS" })
}

func TestSupervisedProcessHealsItself(t *testing.T) {
	t.Parallel()
	l := faulttest.NewLab(t)
	background(t, l, "while :; do sh -c "+remote.Quote(service)+"; sleep 0.2; done")
	in, store := faulttest.Ready(t, injector.Config{Hosts: l.Hosts, Components: []injector.Component{faulttest.Fixed("web", 0.02, 600, &Stanza{Host: "lab", PIDFile: secret.Plain(pidFile), RepairMode: "self"})}})
	faulttest.RunUntil(t, in, store, "web", history.Repair, 2)
	require.NoError(t, in.RepairAll(t.Context()))
	assert.Equal(t, true, faulttest.Alive(l.Read(pidFile)), "running")
}

func TestStartThatFailsShowsItsOutput(t *testing.T) {
	l := faulttest.NewLab(t)
	background(t, l, service)
	target, fault := faulttest.Drive(t, l.Hosts, 0, &Stanza{Host: "lab", PIDFile: secret.Plain(pidFile), Start: secret.Plain("echo address in use; exit 7")})
	outage := fault(time.Hour)
	faulttest.Change(t, target.Fail, outage, true)
	_, err := target.Repair(t.Context(), outage)
	verify.Error(t, err, "exit status 7", "address in use")
}

// Only the preflight runs here, and it sends no signal.
func TestPidFilesThatAreRefused(t *testing.T) {
	t.Parallel()
	l, spec := faulttest.NewLab(t), &Stanza{Host: "lab", PIDFile: secret.Plain(pidFile), Mode: "freeze"}
	faulttest.WantRefusal(t, l.Hosts, spec, "cannot read the pid file /", filepath.Base(l.Dir)+"/"+pidFile)
	for _, content := range []string{"", "0", "1", "01", "-1", "-4321", "12x", "%1", "4294967295"} {
		l.Write(pidFile, content+"\n")
		faulttest.WantRefusal(t, l.Hosts, spec, "does not hold a process id above 1")
	}
	l.Write(pidFile, strconv.Itoa(os.Getpid()))
	faulttest.WantRefusal(t, l.Hosts, spec, "nines or its connection runs under it")

	bystander := exec.Command("sleep", "600")
	require.NoError(t, bystander.Start())
	l.Write(pidFile, strconv.Itoa(bystander.Process.Pid)+"\r\n")
	if err := faulttest.Refusal(t, injector.Config{Hosts: l.Hosts, Components: []injector.Component{faulttest.Fixed("c", 1, 1, spec)}}); err != nil {
		t.Error(err)
	}
	require.NoError(t, os.Chtimes(filepath.Join(l.Dir, pidFile), time.Time{}, time.Now().Add(-time.Hour)))
	faulttest.WantRefusal(t, l.Hosts, spec, "is stale")
	_, _ = bystander.Process.Kill(), bystander.Wait()
	faulttest.WantRefusal(t, l.Hosts, spec, "is not running")
	faulttest.WantRefusal(t, l.Hosts, &Stanza{Host: "lab", PIDFile: secret.Plain(pidFile)}, "needs a start command")
}
