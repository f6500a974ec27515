//go:build linux

package proof

import (
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/store/peek"
	"github.com/nines/nines/internal/testutil/peers"
)

// In cutScenario each copy of nginx stands on its own machine, which is cut off
// from everything. The service shell is probed through that machine's sshd.
const cutScenario = `components:
  machine:
    count: 2
    ttf: {dist: uniform, min: 2, max: 14}
    ttr: {dist: uniform, min: 4, max: 6}
    fault: {kind: network, host: web}
  nginx:
    count: 2
    ttf: {dist: uniform, min: 2, max: 20}
    ttr: {dist: uniform, min: 4, max: 6}
    depends_on: [machine]
    fault: {kind: process, host: web, pid_file: /run/web.pid, start: start-nginx web}
services:
  site:
    probe: {kind: http, url: "http://$PROXY/", interval: 100ms, timeout: 1s}
    up: any(nginx)
  second:
    probe: {kind: http, url: "http://$WEB2/", interval: 100ms, timeout: 1s}
  shell:
    probe: {kind: command, host: web1, unreachable: down, command: 'kill -0 "$(cat /run/web.pid)"', interval: 200ms, timeout: 1s}
experiment: {duration: 30s, seed: 1}
`

func TestACutCascades(t *testing.T) {
	withSite(t, func(s *site) {
		// Half a minute has too few outages for a verdict to matter.
		t.Log(s.run("run", cutScenario).exits(confirmed, refuted, inconclusive))
		s.wantNoFault("after the run")
		s.awaitQuiet("after the run")
		run, err := store.Load(s.path("run"))
		require.NoError(t, err)
		h := &run.History

		first, second := serving(h, "1"), serving(h, "2")
		wantAgreement(t, h, "shell", first)
		wantAgreement(t, h, "second", second)
		wantAgreement(t, h, "site", history.Combine("site", []history.Timeline{first, second}, func(states []history.State) history.State {
			if slices.Contains(states, history.Up) {
				return history.Up
			}
			return history.Down
		}))
		if count(h, "nginx1", "", history.Deferred)+count(h, "nginx2", "", history.Deferred) == 0 {
			t.Errorf("no event waited for a machine: %+v", h.Events)
		}
		for _, event := range h.Events {
			if event.Outcome == history.Failed {
				t.Errorf("failed: %+v", event)
			}
		}
	})
}

// serving is when a copy of nginx and its machine were both recorded as up.
func serving(h *history.History, number string) history.Timeline {
	machine, _ := h.Component("machine" + number)
	nginx, _ := h.Component("nginx" + number)
	return history.Combine("", []history.Timeline{machine, nginx}, func(states []history.State) history.State {
		if states[0] == history.Up && states[1] == history.Up {
			return history.Up
		}
		return history.Down
	})
}

// wantAgreement compares a service with what its components imply, away from the
// changes, which a health check or a new connection takes time to follow. The
// margin is for a busy machine; a fault on the wrong host would be far outside it.
func wantAgreement(t *testing.T, h *history.History, name string, implied history.Timeline) {
	t.Helper()
	const before, after, minAgreement = 500 * time.Millisecond, 1500 * time.Millisecond, 0.75
	service, _ := h.Service(name)
	agreed, differed := map[history.State]time.Duration{}, map[history.State]time.Duration{}
	for span, state := range implied.Spans(h.Window()) {
		if span.Length() <= before+after {
			continue
		}
		for part, seen := range service.Spans(history.Span{From: span.From + after, To: span.To - before}) {
			if seen == state {
				agreed[state] += part.Length()
			} else if seen != history.Unknown {
				differed[state] += part.Length()
			}
		}
	}
	t.Logf("%s agreed for %v, and differed for %v:\n    seen %v\n implied %v", name, agreed, differed, service.Changes, implied.Changes)
	for _, state := range []history.State{history.Up, history.Down} {
		if agreed[state].Seconds() <= minAgreement*(agreed[state]+differed[state]).Seconds() {
			t.Errorf("%s was not %v when it should be", name, state)
		}
	}
}

// count counts a component's events. The action "" is any.
func count(h *history.History, component string, action history.Action, outcome history.Outcome) (n int) {
	for _, event := range h.Events {
		if event.Component == component && event.Outcome == outcome && (action == "" || event.Action == action) {
			n++
		}
	}
	return n
}

// In rebootScenario a machine's boot starts nginx, which should be down, and does
// not start admin, which should be up.
const rebootScenario = `components:
  machine:
    ttf: {dist: deterministic, value: 6}
    mttr: 2
    fault: {kind: power, host: web1, mode: reboot, timeout: 1min}
  nginx:
    mttf: 0.1
    ttr: {dist: deterministic, value: 3600}
    depends_on: [machine]
    fault: {kind: process, host: web1, pid_file: /run/web.pid, start: start-nginx web}
  admin:
    ttf: {dist: deterministic, value: 7200}
    mttr: 1
    depends_on: [machine]
    fault: {kind: process, host: web1, pid_file: /run/admin.pid, start: start-nginx admin}
services:
  console:
    probe: {kind: http, url: "http://$WEB1:81/", interval: 100ms, timeout: 1s}
    up: admin
experiment: {duration: 1h, seed: 1}
`

func TestARebootCascades(t *testing.T) {
	withSite(t, func(s *site) {
		machine := s.web[0]
		s.start(machine, "start-nginx admin")
		playHardware := func() {
			if os.Remove(s.path("web1", "power")) == nil {
				machine.PowerOff()
				time.Sleep(time.Second)
				machine.PowerOn()
				s.start(machine, "start-nginx web")
			}
		}
		run := s.run("run", rebootScenario)
		peers.Await(t, "both services to be put right", func() bool {
			playHardware()
			now, _, err := peek.Load(s.path("run"))
			return run.over() || err == nil && count(&now.History, "machine", history.Repair, history.Done) > 0 &&
				count(&now.History, "nginx", history.Fail, history.Restored) > 0 && count(&now.History, "admin", history.Repair, history.Restored) > 0
		})
		if serves(machine.Address) {
			t.Error("nginx is up during its outage")
		}
		peers.Await(t, "HAProxy to serve from the other machine", func() bool { return serves(s.proxy.Address) })
		_ = run.Process.Signal(os.Interrupt) // if it has ended by itself, its exit code tells
		peers.Await(t, "the run to end", func() bool {
			playHardware()
			return run.over()
		})
		run.exits(interrupted)
		s.awaitQuiet("after the run")
		if !serves(machine.Address + ":81") {
			t.Error("admin was left down")
		}

		stored, err := store.Load(s.path("run"))
		require.NoError(t, err)
		h := &stored.History
		admin, _ := h.Component("admin")
		console, _ := h.Service("console")
		if len(admin.Outages(h.Window())) > 0 || console.Totals(h.Window()).Down < time.Second {
			t.Errorf("want admin's own state up, and its service down with the machine: %v, %v", admin.Changes, console.Changes)
		}
	})
}

// longCutScenario lasts long enough for TCP to back off: a connection that lived
// through the cut would next try several seconds after it.
const longCutScenario = `components:
  machine:
    ttf: {dist: deterministic, value: 5}
    ttr: {dist: deterministic, value: 9}
    fault: {kind: network, host: web1}
services:
  shell:
    probe: {kind: command, host: web1, unreachable: down, command: "true", interval: 200ms, timeout: 1s}
experiment: {duration: 18.5s}
`

func TestACommandProbeSeesACutEnd(t *testing.T) {
	withSite(t, func(s *site) {
		s.run("run", longCutScenario).exits(0)
		run, err := store.Load(s.path("run"))
		require.NoError(t, err)
		h := &run.History
		machine, _ := h.Component("machine")
		shell, _ := h.Service("shell")
		cut := machine.Outages(h.Window())[0]
		t.Logf("cut %v, seen as %v", cut, shell.Changes)
		if shell.Totals(cut).Down == 0 || shell.Totals(history.Span{From: cut.To, To: cut.To + 3*time.Second}).Up == 0 {
			t.Error("the probe did not follow the cut")
		}
	})
}
