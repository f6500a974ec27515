package probes

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/internal/watchdog"
	"github.com/nines/nines/monitor"
)

func TestMain(m *testing.M) {
	if url, dir, ok := strings.Cut(os.Getenv("MONITOR_TEST_RUN"), " "); ok {
		monitorUntilInputEnds(url, dir)
		return
	}
	m.Run()
}

// monitorUntilInputEnds is a harness for a test to mistreat. It prints each change.
func monitorUntilInputEnds(url, dir string) {
	probe := get(url, func(p *HTTP) { p.Timing = Timing{Interval: 20 * ms, Timeout: 30 * sec} })
	m := verify.Must(monitor.New(context.Background(), monitor.Config{Services: []monitor.Service{one(probe)}, Changed: func(c monitor.Change) { fmt.Println(c.State, c.Cause) }}))
	defer m.Close()
	db := verify.Must(store.Create(dir, store.Meta{}))
	origin, _ := db.Begin()
	ctx, stop := context.WithCancel(context.Background())
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		db.End(store.Completed, "")
		stop()
	}()
	m.Run(ctx, origin, db)
	verify.Must(0, db.Close())
}

func TestAMistreatedHarnessRecordsUnknownTimeAndNoDowntime(t *testing.T) {
	var samples atomic.Int64
	server := serve(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { samples.Add(1) }))
	dir := t.TempDir()
	child := exec.CommandContext(t.Context(), verify.Must(os.Executable()))
	child.Env = append(os.Environ(), "MONITOR_TEST_RUN="+server.URL+" "+dir)
	input, changes := verify.Must(child.StdinPipe()), bufio.NewScanner(verify.Must(child.StdoutPipe()))
	require.NoError(t, child.Start())
	await := func(change string) {
		for changes.Scan() {
			if strings.Contains(changes.Text(), change) {
				return
			}
		}
		t.Fatalf("the harness never printed %q", change)
	}
	await("up <nil>")

	const stall = 1500 * ms
	require.NoError(t, child.Process.Signal(syscall.SIGSTOP))
	time.Sleep(stall)
	require.NoError(t, child.Process.Signal(syscall.SIGCONT))
	await("stalled")
	await("up <nil>")

	var limit unix.Rlimit
	require.NoError(t, unix.Prlimit(child.Process.Pid, unix.RLIMIT_NOFILE, nil, &limit))
	require.NoError(t, unix.Prlimit(child.Process.Pid, unix.RLIMIT_NOFILE, &unix.Rlimit{Max: limit.Max}, nil))
	await("unknown")
	require.NoError(t, unix.Prlimit(child.Process.Pid, unix.RLIMIT_NOFILE, &limit, nil))
	before := samples.Load()
	peers.Await(t, "more samples", func() bool { return samples.Load() > before+5 })

	require.NoError(t, errors.Join(input.Close(), child.Wait()))
	h := verify.Must(store.Load(dir)).History
	if totals := h.Services[0].Totals(h.Window()); totals.Down != 0 || totals.Up == 0 || totals.Unknown < stall-watchdog.Slack {
		t.Errorf("totals %+v after a stall of %v", totals, stall)
	}
}

// The test runs itself again in a network namespace, where one range of
// addresses is silent and the rest has no route.
func TestLostPackets(t *testing.T) {
	if os.Getenv("MONITOR_TEST_ISOLATED") == "" {
		peers.Root(t)
		child := exec.CommandContext(t.Context(), peers.Program(t, "unshare"), "--net", "sh", "-ec",
			`echo isolated; "$0" link set lo up; "$0" route add 192.0.2.0/24 dev lo src 127.0.0.1; exec "$1" -test.run '^TestLostPackets$'`,
			peers.Program(t, "ip"), verify.Must(os.Executable()))
		child.Env = append(os.Environ(), "MONITOR_TEST_ISOLATED=1")
		if output, err := child.CombinedOutput(); !strings.HasPrefix(string(output), "isolated") {
			peers.Missing(t, "needs a network namespace: %s", output)
		} else if err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		return
	}
	expectOutcomes(t, nil, map[string]outcome{
		"icmp, silent":   {&ICMP{plain("192.0.2.1"), hasty}, "down: no answer within 50ms"},
		"icmp, no route": {&ICMP{plain("198.51.100.1"), patient}, "down: network is unreachable"},
		"tcp, silent":    {&TCP{plain("192.0.2.1:80"), hasty}, "down: no answer within 50ms"},
		"http, silent":   {get("http://192.0.2.1/", func(p *HTTP) { p.Timing = hasty }), "down: no answer within 50ms"},
	})
}
