//go:build linux

package proof

import (
	_ "embed"
	"flag"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/store/peek"
	"github.com/nines/nines/internal/testutil/guest"
	"github.com/nines/nines/internal/testutil/netns"
)

var guestCases = flag.String("guest", "", "which cases to run in the QEMU guest: short, all, or their names with commas between")

//go:embed testdata/units.sh
var units string

// realHost is a site whose one host is the guest.
type realHost struct {
	*site
	guest *guest.Guest
}

type guestCase struct {
	name  string
	short bool
	test  func(realHost)
}

var onTheGuest = []guestCase{
	{"dependents", true, realHost.unitsThatStopWithAnotherStartWithIt},
	{"unstartable", true, realHost.unitsThatCannotBeStartedAreRefused},
	{"start-limit", true, realHost.healingDoesNotRunIntoTheStartLimit},
	{"socket", true, realHost.aSocketDoesNotBringItsServiceBack},
	{"timers", true, realHost.timersRepairForAKilledController},
	{"partition", true, realHost.aFullCutEndsWithTheControllerKilled},
	{"wake-on-lan", true, realHost.aCardThatCannotWakeIsRefused},
	{"suspend", true, realHost.aSuspendEndsWithTheControllerKilled},
	{"late-alarm", false, realHost.aSuspendDoesNotFollowItsAlarm},
	{"measured-suspend", false, func(h realHost) { h.powerIsMeasured("suspend") }},
	{"penalties", true, realHost.aProbeDoesNotEarnPenalties},
	{"netem", true, realHost.netemIsFeltThroughAConnection},
	{"pressure", false, realHost.pressureSlowsWhatIsInTheGroup},
	{"disk", false, realHost.aFullDiskRefusesWrites},
	{"docker", false, realHost.dockerContainersStopAnswering},
	{"podman", false, realHost.podmanContainersStopAnswering},
	{"reboot", true, func(h realHost) { h.powerIsMeasured("reboot") }},
	{"killed-reboot", false, realHost.recoverWaitsForAReboot},
}

func TestOnTheGuest(t *testing.T) {
	if *guestCases == "" {
		t.Skip("emulation takes minutes: run .ci/guest, then give -guest=short or -guest=all")
	}
	guest.Need(t)
	output, err := build()
	require.NoError(t, err, "building nines:\n%s", output)
	network := netns.Enter(t)
	if network == nil {
		return
	}
	booted := guest.Boot(t, network)
	booted.Run(t, units)
	for _, c := range onTheGuest {
		if *guestCases == "all" || *guestCases == "short" && c.short || slices.Contains(strings.Split(*guestCases, ","), c.name) {
			t.Run(c.name, func(t *testing.T) {
				h := realHost{&site{t: t, dir: t.TempDir()}, booted}
				require.NoError(t, os.Symlink("/bin", h.path("bin")))
				c.test(h)
			})
		}
	}
}

// idleProbe spares the guest, whose faults the cases measure themselves.
const idleProbe = `{kind: command, host: here, command: "true"}`

// scenario writes one whose components c0, c1 and so on have the faults. Each is
// up for a second, and then down for outage.
func (h realHost) scenario(probe string, outage, grace time.Duration, faults ...string) {
	text := fmt.Sprintf("version: 1\ntime_unit: s\nhosts: {vm: %s, here: {local: true}}\nservices: {site: {probe: %s, up: c0}}\nexperiment: {duration: 1h, grace: %v}\ncomponents:\n", h.guest.YAML(), probe, grace)
	for i, fault := range faults {
		text += fmt.Sprintf("  c%d: {ttf: {dist: deterministic, value: 1}, ttr: {dist: deterministic, value: %g}, fault: {host: vm, %s}}\n", i, outage.Seconds(), fault)
	}
	h.write("guest.yaml", text)
}

// inject starts a run, and returns once each fault is seen to be in place.
func (h realHost) inject(outage, grace time.Duration, faults ...string) *controller {
	h.t.Helper()
	h.scenario(idleProbe, outage, grace, faults...)
	require.NoError(h.t, os.RemoveAll(h.path("run")))
	run := h.nines("run", "guest.yaml", "--yes", "--out", "run")
	h.t.Cleanup(func() { _ = run.Process.Kill() })
	h.awaitEvents(run, history.Fail, len(faults))
	return run
}

func (h realHost) awaitEvents(run *controller, action history.Action, want int) *history.History {
	h.t.Helper()
	for deadline := time.Now().Add(10 * time.Minute); ; time.Sleep(200 * time.Millisecond) {
		if run.over() || time.Now().After(deadline) {
			_ = run.Process.Kill()
			run.exits() // shows why
		}
		if now, _, err := peek.Load(h.path("run")); err == nil {
			others := func(e history.Event) bool { return e.Action != action || e.Outcome != history.Done }
			if len(slices.DeleteFunc(slices.Clone(now.History.Events), others)) >= want {
				return &now.History
			}
		}
	}
}

func (h realHost) interrupt(run *controller) {
	h.t.Helper()
	require.NoError(h.t, run.Process.Signal(os.Interrupt))
	run.exits(interrupted)
}

func (h realHost) kill(run *controller) {
	require.NoError(h.t, run.Process.Kill())
	run.exits(killed)
}

// refused wants a dry run to refuse each fault, in the words that it maps to.
func (h realHost) refused(reasons ...[2]string) {
	h.t.Helper()
	var faults []string
	for _, reason := range reasons {
		faults = append(faults, reason[0])
	}
	h.scenario(idleProbe, time.Hour, time.Minute, faults...)
	output := h.nines("run", "guest.yaml", "--dry-run").exits(1)
	for i, reason := range reasons {
		assert.Regexp(h.t, fmt.Sprintf("component c%d: .*%s", i, reason[1]), output)
	}
}

func (h realHost) states(units string) string {
	states, _ := h.guest.Try(h.t, "systemctl is-active "+units) // it fails if none is active
	return strings.Join(strings.Fields(states), " ")
}

// awaitClean waits until no timer, file or firewall table of nines is left.
func (h realHost) awaitClean() {
	h.t.Helper()
	h.guest.Await(h.t, `! ls /run/nines-* && ! pgrep -x nines-timer && ! nft list tables | grep nines`)
}

func (h realHost) unitsThatStopWithAnotherStartWithIt() {
	const stopped = `base propagated requisite 'escaped\x2dname' indirect idle`
	run := h.inject(time.Hour, time.Minute, "kind: systemd, unit: base")
	h.guest.Await(h.t, "! systemctl is-active "+stopped)
	h.interrupt(run)
	assert.Equal(h.t, "active active active active active inactive", h.states(stopped))
}

func (h realHost) unitsThatCannotBeStartedAreRefused() {
	h.refused(
		[2]string{"kind: systemd, unit: masked", "it is masked"},
		[2]string{"kind: systemd, unit: transient", "it is transient"},
		[2]string{"kind: systemd, unit: scoped.scope", "it is a scope"},
		[2]string{"kind: systemd, unit: nomanualstart", "RefuseManualStart"},
		[2]string{"kind: systemd, unit: nomanualstop", "RefuseManualStop"},
		[2]string{"kind: systemd, unit: carrier", "passenger.service would stop with it"},
		[2]string{"kind: systemd, unit: upheld", "upholder.service upholds"},
		[2]string{"kind: systemd, unit: restarting, mode: kill", "use repair: self"},
	)
}

// The unit may start twice an hour.
func (h realHost) healingDoesNotRunIntoTheStartLimit() {
	h.guest.Run(h.t, "systemctl reset-failed restarting; systemctl restart restarting; systemctl restart restarting")
	run := h.inject(time.Hour, time.Minute, "kind: systemd, unit: restarting, mode: kill, repair: self, timeout: 1min")
	h.awaitEvents(run, history.Repair, 3)
	h.interrupt(run)
	assert.Equal(h.t, "active", h.states("restarting"))
}

func (h realHost) aSocketDoesNotBringItsServiceBack() {
	connect := func() error {
		conn, err := net.Dial("tcp", guest.Address+":8081")
		if err == nil {
			_ = conn.Close()
		}
		return err
	}
	run := h.inject(time.Hour, time.Minute, "kind: systemd, unit: activated")
	assert.ErrorContains(h.t, connect(), "refused")
	assert.Equal(h.t, "inactive inactive", h.states("activated.service activated.socket"))
	h.interrupt(run)
	assert.Equal(h.t, "active active", h.states("activated.service activated.socket"))
	assert.NoError(h.t, connect())
}

// The timers' files are removed as well, as by a cleaner of /tmp.
func (h realHost) timersRepairForAKilledController() {
	h.kill(h.inject(30*time.Second, time.Second, "kind: systemd, unit: web, mode: kill", "kind: network, ports: [9]", "kind: command, fail: mkdir /broken, repair: rmdir /broken"))
	assert.False(h.t, serves(guest.Address))
	h.guest.Run(h.t, "rm /run/nines-* && test -e /broken && nft list tables | grep -q netdev && bash -c 'echo >/dev/udp/"+netns.Controller+"/9'")
	h.awaitClean()
	h.guest.Run(h.t, "test ! -e /broken")
	assert.True(h.t, serves(guest.Address))
	assert.NotContains(h.t, h.nines("recover", "run").exits(0), ": repaired")
}

func (h realHost) aFullCutEndsWithTheControllerKilled() {
	h.guest.Forget()
	h.kill(h.inject(20*time.Second, time.Minute, "kind: network"))
	assert.False(h.t, serves(guest.Address))
	h.awaitClean()
	assert.True(h.t, serves(guest.Address))
}

// ethtool has no Wake-on line for a virtio card.
func (h realHost) aCardThatCannotWakeIsRefused() {
	h.refused([2]string{`kind: power, mode: shutdown, mac: "` + guest.MAC + `"`, "no Wake-on-LAN for eth0"})
}

const suspends = "cat /sys/power/suspend_stats/success"

func (h realHost) aSuspendEndsWithTheControllerKilled() {
	before := h.guest.Run(h.t, suspends)
	h.guest.Forget()
	h.kill(h.inject(20*time.Second, time.Minute, "kind: power, mode: suspend"))
	h.guest.Await(h.t, fmt.Sprintf(`[ "$(%s)" = $((%s + 1)) ]`, suspends, before))
	h.nines("recover", "run").exits(0)
}

// This rtcwake is as slow between its alarm and the suspend as one that syncs a
// busy disk. The kernel and the clock are real.
func (h realHost) aSuspendDoesNotFollowItsAlarm() {
	h.guest.Run(h.t, `printf '%s\n' '#!/bin/sh' 'case $* in *--dry-run) exit ;; esac' '/usr/sbin/rtcwake -m no -s 2 && sleep 6 && echo mem >/sys/power/state' >/usr/local/sbin/rtcwake
chmod +x /usr/local/sbin/rtcwake`)
	before := h.guest.Run(h.t, suspends)
	h.scenario(idleProbe, 10*time.Second, time.Minute, "kind: power, mode: suspend, timeout: 1min")
	assert.Contains(h.t, h.nines("run", "guest.yaml", "--yes", "--out", "run").exits(1), "the fault failed")
	assert.Equal(h.t, before, h.guest.Run(h.t, "rm /usr/local/sbin/rtcwake; "+suspends))
}

func (h realHost) powerIsMeasured(mode string) {
	const proof = "cat /proc/sys/kernel/random/boot_id; " + suspends
	before := h.guest.Run(h.t, proof)
	h.guest.Forget()
	h.scenario(idleProbe, 20*time.Second, 2*time.Minute, "kind: power, mode: "+mode)
	once := strings.Replace(h.read("guest.yaml"), "value: 1}", "value: 15}", 1)
	h.write("guest.yaml", once)
	run := h.nines("run", "guest.yaml", "--yes", "--out", "run")
	seen := h.awaitEvents(run, history.Repair, 1)
	h.interrupt(run)
	timeline, _ := seen.Component("c0")
	h.t.Log(timeline)
	assert.Greater(h.t, timeline.Outages(seen.Window())[0].Length(), 5*time.Second)
	assert.NotEqual(h.t, before, h.guest.Run(h.t, proof))
}

func (h realHost) recoverWaitsForAReboot() {
	h.guest.Forget()
	h.kill(h.inject(time.Hour, time.Minute, "kind: power, mode: reboot"))
	h.nines("recover", "run").exits(0)
	h.guest.Await(h.t, "systemctl is-active web")
}

func (h realHost) aProbeDoesNotEarnPenalties() {
	const fault, probe = "kind: command, fail: mkdir /broken, repair: rmdir /broken", `{kind: tcp, address: "` + guest.Address + `:22", timeout: 30s%s}`
	run := func(out string, codes ...int) string {
		return h.nines("run", "guest.yaml", "--yes", "--duration", "20s", "--out", out).exits(codes...)
	}
	h.scenario(fmt.Sprintf(probe, ""), time.Hour, time.Minute, fault)
	assert.Contains(h.t, run("quick", 1), "PerSourcePenalties would lock out")
	h.scenario(fmt.Sprintf(probe, ", interval: 2s"), time.Hour, time.Minute, fault)
	run("slow", confirmed, refuted, inconclusive)
	h.guest.Forget()
	h.guest.Run(h.t, "test ! -e /broken && ! journalctl -u ssh | grep 'activating.*penalty'")
}
