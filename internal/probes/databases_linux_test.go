package probes

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/gomodule/redigo/redis"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/monitor"
)

func awaitUp(t *testing.T, probe monitor.Probe) {
	sample := sampler(t, nil, probe)
	peers.Await(t, monitor.Describe(probe), func() bool { return sample().State == history.Up })
}

func expectFrozen(t *testing.T, server *os.Process, probe monitor.Probe) {
	require.NoError(t, server.Signal(syscall.SIGSTOP))
	expectOutcomes(t, nil, map[string]outcome{"frozen": {probe, "down: no answer within 50ms"}})
	require.NoError(t, server.Signal(syscall.SIGCONT))
}

// expectLoss monitors a probe that writes, has some of its writes removed, and wants just those reported.
func expectLoss(t *testing.T, probe monitor.Opener, stored func() int, remove func() int) {
	opened := verify.Must(probe.Open(t.Context())).(*opened)
	m := verify.Must(monitor.New(t.Context(), monitor.Config{Services: []monitor.Service{one(paced{Timing{Interval: 50 * ms, Timeout: 30 * sec}, opened})}}))
	defer m.Close()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	seen := make(chan *history.History)
	go func() { seen <- m.Observe(ctx) }()
	peers.Await(t, "some writes", func() bool { return stored() >= 10 })
	_, lost := opened.Writes()
	assert.Zero(t, lost)
	removed := remove()
	peers.Await(t, "the loss to be seen", func() bool { _, lost = opened.Writes(); return lost > 0 })
	before := stored()
	peers.Await(t, "more samples", func() bool { return stored() > before+20 })
	stop()
	series, _ := (<-seen).Quantity("shop", history.LostWrites)
	require.NotEmpty(t, series.Points)
	assert.EqualValues(t, removed, series.Points[len(series.Points)-1].Value)
	require.NoError(t, opened.Close())
	assert.Zero(t, stored(), "what the probe leaves behind")
}

type paced struct {
	Timing
	*opened
}

func TestAgainstRealRedis(t *testing.T) {
	dir, address, sentinel := t.TempDir(), peers.FreeAddress(t), peers.FreeAddress(t)
	host, port, _ := net.SplitHostPort(address)
	_, sentinelPort, _ := net.SplitHostPort(sentinel)
	server := start(t, "redis-server", "--bind", host, "--port", port, "--dir", dir, "--save", "", "--requirepass", "hush")
	start(t, "redis-server", write(dir, "sentinel.conf", fmt.Sprintf("bind %s\nport %s\ndir %s\nsentinel monitor main %[1]s %[4]s 1\nsentinel auth-pass main hush\n",
		host, sentinelPort, dir, port)), "--sentinel")
	through := func(master string) *Redis {
		return &Redis{Sentinels: []secret.Text{plain(peers.FreeAddress(t)), plain(sentinel)}, Master: master, Password: plain("hush"), Write: true, Timing: patient}
	}
	awaitUp(t, through("main"))
	expectOutcomes(t, nil, map[string]outcome{
		"ping":           {&Redis{Address: plain(address), Password: plain("hush"), Timing: patient}, "up"},
		"no password":    {&Redis{Address: plain(address), Timing: patient}, "down: NOAUTH"},
		"no such master": {through("other"), "down: no Sentinel names the master"},
	})
	expectFrozen(t, server, &Redis{Address: plain(address), Password: plain("hush"), Timing: hasty})

	conn := verify.Must(redis.Dial("tcp", address, redis.DialPassword("hush")))
	defer func() { _ = conn.Close() }()
	verify.Must(conn.Do("FLUSHALL"))
	onKeys := func(command string, args ...any) (sum int) {
		for _, key := range verify.Must(redis.Strings(conn.Do("KEYS", "nines:probe:*"))) {
			sum += verify.Must(redis.Int(conn.Do(command, append([]any{key}, args...)...)))
		}
		return sum
	}
	expectLoss(t, through("main"), func() int { return onKeys("ZCARD") }, func() int { return onKeys("ZREMRANGEBYSCORE", 1, 7) })
}

func TestAgainstRealPostgres(t *testing.T) {
	programs, _ := filepath.Glob("/usr/lib/postgresql/*/bin")
	if len(programs) == 0 {
		peers.Missing(t, "needs Debian's PostgreSQL")
	}
	dir, address := verify.Must(os.MkdirTemp("", "nines-postgres")), peers.FreeAddress(t)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	command := func(name string, args ...string) *exec.Cmd {
		cmd := exec.CommandContext(t.Context(), filepath.Join(programs[0], name), append([]string{"-D", dir}, args...)...)
		cmd.Dir, cmd.Cancel = dir, func() error { return cmd.Process.Signal(syscall.SIGQUIT) }
		if os.Geteuid() == 0 { // which PostgreSQL refuses
			const nobody = 65534
			require.NoError(t, os.Chown(dir, nobody, nobody))
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
		}
		return cmd
	}
	output, err := command("initdb", "--no-sync", "--auth", "trust", "-U", "me", "--no-locale").CombinedOutput()
	require.NoError(t, err, "%s", output)
	host, port, _ := net.SplitHostPort(address)
	server := command("postgres", "-h", host, "-p", port, "-k", "", "-F")
	require.NoError(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() })
	url := "postgres://me@" + address + "/postgres?sslmode=disable"
	ask := func(query string) *Postgres { return &Postgres{URL: plain(url), Query: plain(query), Timing: patient} }
	awaitUp(t, ask(""))
	expectOutcomes(t, nil, map[string]outcome{
		"a primary": {ask("SELECT NOT pg_is_in_recovery(), 2"), "up"},
		"false":     {ask("SELECT pg_is_in_recovery()"), "down: false"},
		"no row":    {ask("SELECT 1 WHERE false"), "down: no row"},
		"an error":  {ask("SELECT * FROM gone"), "down: does not exist"},
		"slow":      {&Postgres{URL: plain(url), Query: plain("SELECT 1, pg_sleep(0.2)"), MaxLatency: 50 * ms, Timing: patient}, "down: over the max_latency"},
		"read-only": {&Postgres{URL: plain(url + "&default_transaction_read_only=on"), Write: true, Timing: patient}, "down: read-only"},
	})
	expectFrozen(t, server.Process, &Postgres{URL: plain(url), Timing: hasty})

	count := func(query string) (n int) {
		_ = connectPostgres(t.Context(), url, func(db postgresSession) error { return db.conn.QueryRowContext(t.Context(), query).Scan(&n) })
		return n
	}
	expectLoss(t, &Postgres{URL: plain(url), Write: true, Timing: patient}, func() int { return count("SELECT count(*) FROM nines_probe") },
		func() int {
			return count("WITH gone AS (DELETE FROM nines_probe WHERE number < 4 RETURNING 1) SELECT count(*) FROM gone")
		})
}

// etcd serves gRPC's health check with the standard library for it.
func TestAgainstARealGRPCServer(t *testing.T) {
	address, peer := peers.FreeAddress(t), "http://"+peers.FreeAddress(t)
	server := start(t, "etcd", "--data-dir", t.TempDir(), "--listen-client-urls", "http://"+address, "--advertise-client-urls", "http://"+address,
		"--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer, "--initial-cluster", "default="+peer)
	awaitUp(t, &GRPC{Address: plain(address), Timing: patient})
	expectOutcomes(t, nil, map[string]outcome{
		"no such service": {&GRPC{Address: plain(address), Service: "other", Timing: patient}, "down: unknown service"},
		"no server":       {&GRPC{Address: plain(peers.FreeAddress(t)), Timing: patient}, "down: refused"},
	})
	expectFrozen(t, server, &GRPC{Address: plain(address), Timing: hasty})
}

func TestAServiceThatFailsAShareOfRequestsIsDownForThatShare(t *testing.T) {
	var requests atomic.Int64
	server := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1)%10 < 3 {
			w.WriteHeader(http.StatusBadGateway)
		}
	}))
	m := verify.Must(monitor.New(t.Context(), monitor.Config{Services: []monitor.Service{
		one(get(server.URL, func(p *HTTP) { p.Timing = Timing{Interval: 5 * ms, Timeout: 30 * time.Second} })),
	}}))
	defer m.Close()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	seen := make(chan *history.History)
	go func() { seen <- m.Observe(ctx) }()
	peers.Await(t, "600 requests", func() bool { return requests.Load() >= 600 })
	stop()
	h := <-seen
	totals := h.Services[0].Totals(h.Window())
	assert.InDelta(t, 0.3, totals.Down.Seconds()/(totals.Up+totals.Down).Seconds(), 0.1)
}
