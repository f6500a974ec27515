package command_test

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/history"
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/faults/command"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/testutil/faulttest"
	"github.com/nines/nines/internal/testutil/openssh"
	"github.com/nines/nines/internal/testutil/peers"
)

// obliging stands in for a host's shell: it reports each command as done, without
// running it. Real hosts would do that work on their own processors.
const obliging = `read -r greeting; eval "$greeting"
grep --line-buffered -o -e '^nines_tag=.*' -e '^nines_machine;' -e '^{ nines_run [0-9]*' | while read -r first _ number; do
	case $first in
	nines_tag=*) tag=${first#*=} ;;
	nines_machine*) echo "$tag kernel boot network" ;;
	*) printf '%s\n' "$tag $number o nines: changed" "$tag $number x 0" ;;
	esac
done`

// BenchmarkPunctuality runs 1,000 command faults at 200 events a second for 20 s,
// through OpenSSH and with the real store.
func BenchmarkPunctuality(b *testing.B) {
	const length = 20 * time.Second
	shell := filepath.Join(faulttest.StandIns(b, map[string]string{"obliging": obliging}), "obliging")
	hosts := map[string]remote.Host{"lab": openssh.Start(b, openssh.Options{Config: []string{"ForceCommand " + shell}}).Host()}
	components := make([]injector.Component, 1000)
	for i := range components {
		components[i] = injector.Component{Fault: faulttest.Flag(false),
			Name: fmt.Sprint("c", i), TTF: distributions.Exponential{Scale: 9}, TTR: distributions.Exponential{Scale: 1},
		}
	}
	for b.Loop() {
		store, err := store.Create(filepath.Join(b.TempDir(), "run"), store.Meta{})
		require.NoError(b, err)
		in, _ := faulttest.Ready(b, injector.Config{Components: components, Hosts: hosts, Schedule: injector.Random(1), Store: store})
		origin, from := store.Begin()
		require.NoError(b, in.Run(b.Context(), origin, from, length))
		require.NoError(b, in.RepairAll(b.Context()))
		require.NoError(b, store.Close())
		reportLateness(b, store.Snapshot().History.Events, length)
	}
}

// reportLateness counts an event that was never sent as late.
func reportLateness(b *testing.B, events []history.Event, length time.Duration) {
	var lateness []time.Duration
	for _, event := range events {
		switch event.Outcome {
		case history.Restored:
		case history.Done:
			lateness = append(lateness, event.Sent-event.Planned)
		default:
			lateness = append(lateness, length)
		}
	}
	slices.Sort(lateness)
	punctual, _ := slices.BinarySearch(lateness, 5*time.Millisecond+1)
	b.ReportMetric(float64(len(lateness))/length.Seconds(), "events/s")
	b.ReportMetric(100*float64(punctual)/float64(len(lateness)), "%within-5ms")
	b.ReportMetric(lateness[len(lateness)/2].Seconds()*1000, "ms-median")
	b.ReportMetric(lateness[len(lateness)*99/100].Seconds()*1000, "ms-p99")
}

// BenchmarkFaultOverSSH times a command until its effect is seen, sent in turn as
// a fault, with its timer, and through a fresh ssh to the same OpenSSH server.
func BenchmarkFaultOverSSH(b *testing.B) {
	ssh, server := peers.Program(b, "ssh"), openssh.Start(b, openssh.Options{})
	pipe := filepath.Join(server.Dir, "effect")
	require.NoError(b, syscall.Mkfifo(pipe, 0o600))
	file, err := os.OpenFile(pipe, os.O_RDWR, 0)
	require.NoError(b, err)
	defer func() { _ = file.Close() }()
	effects := bufio.NewReader(file)
	untilEffect := func(send func() error) time.Duration {
		began, result := time.Now(), make(chan error)
		go func() { result <- send() }()
		require.NoError(b, file.SetReadDeadline(began.Add(time.Minute)))
		_, err := effects.ReadByte()
		took := time.Since(began)
		require.NoError(b, <-result)
		require.NoError(b, err)
		return took
	}

	echo := "echo >" + remote.Quote(pipe)
	target, fault := faulttest.Drive(b, map[string]remote.Host{"lab": server.Host()}, 0, &command.Stanza{Host: "lab", FailCommand: secret.Plain(echo), RepairCommand: secret.Plain("true")})
	host, port, _ := net.SplitHostPort(server.Address)
	var ours, fresh []time.Duration
	for b.Loop() {
		outage := fault(time.Hour)
		ours = append(ours, untilEffect(func() error {
			_, err := target.Fail(b.Context(), outage)
			return err
		}))
		faulttest.Change(b, target.Repair, outage, true)
		fresh = append(fresh, untilEffect(exec.Command(ssh, "-F", os.DevNull, "-i", server.IdentityFile, "-p", port, "-o", "BatchMode=yes",
			"-o", "IdentityAgent=none", "-o", "UserKnownHostsFile="+server.KnownHosts, server.User+"@"+host, echo).Run))
	}
	slices.Sort(ours)
	slices.Sort(fresh)
	b.ReportMetric(ours[len(ours)/2].Seconds()*1000, "ms-nines")
	b.ReportMetric(fresh[len(fresh)/2].Seconds()*1000, "ms-ssh")
	b.ReportMetric(float64(fresh[len(fresh)/2])/float64(ours[len(ours)/2]), "times-sooner")
}
