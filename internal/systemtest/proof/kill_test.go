//go:build linux

package proof

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/testutil/fakeec2"
	"github.com/nines/nines/internal/testutil/peers"
)

var (
	kills     = flag.Int("kills", 3, "how many times to kill the controller")
	firstKill = flag.Int("first-kill", 1, "the number of the first round, which is also its seed")
)

// series is how many kills make a measurement. Fewer may all miss the faults.
const series = 20

// busyScenario keeps several kinds of fault coming and going. The command has no
// check, and neither of its halves can be repeated.
const busyScenario = `components:
  balancer:
    mttf: 0.4
    ttr: &soon {dist: uniform, min: 0.1, max: 0.5}
    fault: {kind: process, host: proxy, pid_file: /run/haproxy.pid, mode: freeze}
  flag: {mttf: 0.3, ttr: *soon, fault: {kind: command, host: proxy, fail: mkdir ~/broken, repair: rmdir ~/broken}}
  port: {mttf: 0.4, ttr: *soon, fault: {kind: network, host: web1, peers: [proxy], ports: [80]}}
  machine: {mttf: 0.8, ttr: *soon, fault: {kind: network, host: web2}}
  nginx1: {mttf: 0.4, ttr: *soon, fault: {kind: process, host: web1, pid_file: /run/web.pid, start: start-nginx web}}
  nginx2: {mttf: 0.4, ttr: *soon, depends_on: [machine], fault: {kind: process, host: web2, pid_file: /run/web.pid, start: start-nginx web}}
  volume: {mttf: 0.6, ttr: *soon, fault: {kind: disk, host: web1, path: /run/volume}}
  %s
services:
  site:
    probe: {kind: http, url: "http://$PROXY/", interval: 200ms, timeout: 5s}
    up: balancer and (port and nginx1 or nginx2)
experiment: {duration: 1h, grace: %s, max_down: 8, survey: {hold: 200ms}}
`

// remedy is what must undo the faults of a killed run.
type remedy struct {
	name, grace string
	recovers    bool
}

var remedies = []remedy{
	{"timers alone", "300ms", false},
	{"recover alone", "1h", true}, // but for the cut, whose timer is its repair
	{"recover, racing the timers", "100ms", true},
}

// tally is what the rounds have seen.
type tally struct {
	remedies, journalled        map[string]int
	unborn, ended, broken, left int
	maxLost                     time.Duration
}

func TestAKilledControllerLeavesNothingBroken(t *testing.T) {
	withSite(t, func(s *site) {
		s.web[0].Run("mkdir /run/volume && mount -t tmpfs -o size=1m none /run/volume")
		cloud := fakeec2.Start(t, fakeec2.Options{Transition: 50 * time.Millisecond})
		k := killer{site: s, cloud: cloud, instance: cloud.Add(fakeec2.Instance{}), tally: tally{remedies: map[string]int{}, journalled: map[string]int{}}}
		defer k.report()
		for number := *firstKill; number < *firstKill+*kills; number++ {
			k.round(number)
		}
	})
}

func commandOf(round int) string { return []string{"survey", "run"}[round%2] }

type killer struct {
	*site
	tally
	cloud    *fakeec2.Server
	instance string
}

func (k *killer) round(number int) {
	out, cure := fmt.Sprint("run", number), remedies[number%len(remedies)]
	when := fmt.Sprintf("in round %d, after %s", number, cure.name)
	instance := ""
	if cure.recovers {
		instance = fmt.Sprintf("vm: {mttf: 0.4, ttr: *soon, fault: {kind: ec2, endpoint: %q, instance: %s}}", k.cloud.URL, k.instance)
	}
	born, died, alive := k.kill(number, out, fmt.Sprintf(busyScenario, instance, cure.grace))
	inPlace := len(k.notes())
	stored := k.inspect(out, born, died)

	if cure.recovers && stored {
		k.nines("recover", out).exits(0)
		k.wantNoFault(when)
	}
	k.awaitQuiet(when)
	if state := k.cloud.State(k.instance); state != "running" {
		k.t.Fatalf("%s, the instance is %s", when, state)
	}
	if stored {
		if output := k.nines("recover", out).exits(0); strings.Contains(output, ": repaired") {
			k.t.Fatalf("%s, recover found more to do:\n%s", when, output)
		}
	}
	require.NoError(k.t, os.RemoveAll(k.path(out)))
	if !alive {
		k.ended++
		return
	}
	k.remedies[commandOf(number)+", "+cure.name]++
	k.left += inPlace
	k.broken += min(inPlace, 1)
	k.remedies[commandOf(number)+"s with a fault armed"] += min(inPlace, 1)
}

// kill starts a run, or in even rounds a survey, and kills it at a seeded moment: one time in ten as it
// starts up, and otherwise once it has its store.
func (k *killer) kill(number int, out, scenario string) (born, died time.Time, alive bool) {
	random := rand.New(rand.NewPCG(uint64(number), 0))
	run, within := k.experiment(commandOf(number), out, scenario, "--seed", fmt.Sprint(number)), 500*time.Millisecond
	born = time.Now()
	if random.IntN(10) > 0 {
		peers.Await(k.t, "the store", func() bool { return run.over() || exists(k.path(out, store.FileName)) })
		born, within = time.Now(), time.Second
		if commandOf(number) == "survey" { // it first watches the healthy system
			peers.Await(k.t, "the first trial", func() bool { return run.over() || len(k.notes()) > 0 })
		}
	}
	time.Sleep(time.Duration(random.Int64N(int64(within))))
	died = time.Now()
	_ = run.Process.Kill() // if it has ended by itself, its exit code tells
	// On a starved machine a run may give up, as on a host that seems silent.
	output := run.exits(killed, failed, confirmed, refuted, inconclusive)
	if alive = run.ProcessState.ExitCode() == killed; !alive {
		k.t.Logf("%s ended by itself:\n%s", out, output)
	}
	return born, died, alive
}

// inspect opens a killed run's store, and reports whether it had made one.
func (k *killer) inspect(out string, born, died time.Time) bool {
	run, err := store.Load(k.path(out))
	if errors.Is(err, store.ErrNoRun) && !exists(k.path(out, store.FileName)) {
		k.unborn++
		return false
	}
	require.NoError(k.t, err)
	for _, entry := range run.Pending {
		k.journalled[entry.Kind]++
	}
	kept := born
	if !run.History.Start.IsZero() {
		kept = run.History.Start.Add(knownUntil(&run.History))
	}
	k.maxLost = max(k.maxLost, died.Sub(kept))
	return true
}

// knownUntil is the last moment at which the service's state is known.
func knownUntil(h *history.History) (until time.Duration) {
	service, _ := h.Service("site")
	for span, state := range service.Spans(h.Window()) {
		if state != history.Unknown {
			until = span.To
		}
	}
	return until
}

func (k *killer) report() {
	k.t.Logf("rounds passed: %v", k.remedies)
	k.t.Logf("%d kills came before there was a store; %d left faults on the hosts, %d in all", k.unborn, k.broken, k.left)
	k.t.Logf("%d more runs ended before their kill", k.ended)
	k.t.Logf("entries in the journals: %v", k.journalled)
	k.t.Logf("the most observation lost was %v", k.maxLost.Round(time.Millisecond))
	if (k.ended > *kills/4 || *kills >= series && min(k.remedies["runs with a fault armed"], k.remedies["surveys with a fault armed"]) < *kills/8) && !k.t.Failed() {
		k.t.Error("too few kills found a fault in place to prove anything")
	}
}
