// Package power is the fault that suspends, reboots or shuts down a host.
package power

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/nines/nines/internal/faults/claim"
	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/sleep"
)

const (
	// minSuspend leaves a host the time to fall asleep before its alarm rings.
	minSuspend   = 10 * time.Second
	powerTimeout = 10 * time.Minute

	// rtcwake sets the alarm, then syncs the disks, and only then suspends. An alarm
	// that rang in between would leave the host asleep, but once wakeup_count is
	// written back, the kernel gives up a suspend that follows any wake event.
	guardSuspend    = `for nines_try in 1 2 3; do [ ! -e /sys/power/wakeup_count ] || echo "$(cat /sys/power/wakeup_count)" >/sys/power/wakeup_count && break; done && `
	suspendCommand  = "rtcwake -m mem -s "
	rebootCommand   = "systemctl --no-ask-password reboot || reboot"
	shutdownCommand = "systemctl --no-ask-password poweroff || poweroff"
	powerCheck      = `[ "$(systemctl is-system-running 2>/dev/null)" != stopping ]`
)

// Stanza suspends, reboots or shuts down a host. It is up while it answers SSH.
type Stanza struct {
	target.Unopened
	Host       string        `yaml:"host,required,host" doc:"the host to suspend, reboot or shut down"`
	Mode       string        `yaml:"mode,required" enum:"suspend,reboot,shutdown" doc:"suspend with a wake alarm, reboot, or shut down and wake by Wake-on-LAN"`
	MAC        secret.Text   `yaml:"mac" doc:"for shutdown: the hardware address to wake"`
	Broadcast  secret.Text   `yaml:"broadcast" doc:"for shutdown: the address[:port] that the wake packet goes to; 255.255.255.255:9 by default"`
	RepairMode string        `yaml:"repair" enum:"self" doc:"self, which a reboot always is"`
	Timeout    time.Duration `yaml:"timeout" doc:"how long the host may take to go down, or to come back; 10min by default"`
}

// HealsItself reports a reboot, whose length nobody chooses.
func (p *Stanza) HealsItself() bool { return p.Mode == "reboot" }

// Validate reports keys that cannot work.
func (p *Stanza) Validate() error {
	switch {
	case p.Mode != "suspend" && p.Mode != "reboot" && p.Mode != "shutdown":
		return errors.New("mode must be suspend, reboot or shutdown")
	case p.Mode == "shutdown" && p.MAC.IsZero():
		return errors.New("a shutdown needs mac, to wake the host again")
	case p.Mode != "shutdown" && (!p.MAC.IsZero() || !p.Broadcast.IsZero()):
		return errors.New("mac and broadcast are only for mode: shutdown")
	case p.RepairMode == target.Self && !p.HealsItself():
		return errors.New("of the power faults, only a reboot heals by itself")
	case p.MAC.Literal != "":
		if _, err := wakePacket(p.MAC.Literal); err != nil {
			return err
		}
	}
	return target.ValidateKeys(p.Timeout)
}

func wakePacket(mac string) ([]byte, error) {
	address, err := net.ParseMAC(mac)
	if err != nil || len(address) != 6 {
		return nil, errors.New("mac must be six bytes, such as 52:54:00:12:34:56")
	}
	return append(bytes.Repeat([]byte{0xff}, 6), bytes.Repeat(address, 16)...), nil
}

type powerTarget struct {
	spec      *Stanza
	client    *remote.Client
	packet    []byte
	broadcast string
	// endingBoot is the boot that was told to end.
	endingBoot string
	// woken says that the host was found off, and sent a wake packet.
	woken bool
	// wakeUntested says that the host has no ethtool to ask.
	wakeUntested bool
}

// Open implements target.Spec.
func (p *Stanza) Open(site target.Site) (target.Target, error) {
	client, err := site.Host(p.Host)
	switch {
	case err != nil:
		return nil, err
	case client.Local():
		return nil, p.ownMachine()
	}
	t := &powerTarget{spec: p, client: client}
	if p.Mode != "shutdown" {
		return t, nil
	}
	texts := secret.Resolver{Redactor: site.Redactor}
	mac := texts.Value(p.MAC)
	if t.broadcast = withWakePort(texts.Value(p.Broadcast)); texts.Err != nil {
		return nil, texts.Err
	}
	t.packet, err = wakePacket(mac)
	return t, err
}

func withWakePort(address string) string {
	if _, _, err := net.SplitHostPort(address); err == nil {
		return address
	}
	return net.JoinHostPort(cmp.Or(address, "255.255.255.255"), "9")
}

func (p *Stanza) ownMachine() error {
	return fmt.Errorf("refusing a %s of host %s: it is the machine that runs nines, or shares its kernel", p.Mode, p.Host)
}

func (t *powerTarget) Plan() target.Plan {
	plan := target.Plan{Kind: "power", Host: t.spec.Host, Check: powerCheck, CutsHost: true, Claim: claim.Key("power", "", false), Timeout: cmp.Or(t.spec.Timeout, powerTimeout)}
	switch t.spec.Mode {
	case "suspend":
		plan.Summary, plan.Fail = "suspend the host", guardSuspend+suspendCommand+"SECONDS"
		plan.Guarantee = fmt.Sprintf("its wake alarm ends the suspend, at the planned repair but after %v at least", minSuspend)
	case "reboot":
		plan.Summary, plan.Fail, plan.Guarantee = "reboot the host", rebootCommand, "it comes back by itself"
	default:
		plan.Summary, plan.Fail = "shut the host down", shutdownCommand
		if t.wakeUntested {
			plan.Summary += "; it has no ethtool, so nines cannot tell whether Wake-on-LAN is on"
		}
		plan.Repair = fmt.Sprintf("(a Wake-on-LAN packet for %s, from this machine to %s)", t.spec.MAC, withWakePort(t.spec.Broadcast.String()))
		plan.Guarantee, plan.Unguarded = "no timer can run on it: if nines dies, it stays off until `nines recover`", true
	}
	return plan
}

func (t *powerTarget) Preflight(ctx context.Context) error {
	machine, err := t.client.Connect(ctx)
	if err != nil {
		return err
	} else if machine.SameKernel {
		return t.spec.ownMachine()
	}
	script := `[ "$(id -u)" = 0 ] || nines_stop "a power fault needs root: set sudo: true on the host"` + "\n"
	switch t.spec.Mode {
	case "suspend":
		script += "nines_need rtcwake\n" + suspendCommand + "60 --dry-run"
	case "reboot":
		script += "command -v systemctl || nines_need reboot"
	default:
		if _, err := net.ResolveUDPAddr("udp", t.broadcast); err != nil {
			return fmt.Errorf("broadcast: %w", err)
		}
		script += "command -v systemctl >/dev/null || nines_need poweroff\nnines_wanted=" + net.HardwareAddr(t.packet[6:12]).String() + wakePreflight
	}
	output, err := t.run(ctx, script)
	if err != nil {
		return fmt.Errorf("it is not ready %w", err)
	}
	t.wakeUntested = strings.HasSuffix(output, "untested")
	return nil
}

// wakePreflight wants g, for the magic packet, on an interface with the address.
// A bridge or a bond shares that of its card.
const wakePreflight = `
nines_why="none of the host's interfaces has that mac"
for nines_device in /sys/class/net/*; do
	read -r nines_mac <"$nines_device/address" && [ "$nines_mac" = "$nines_wanted" ] || continue
	command -v ethtool >/dev/null || { echo untested; exit; }
	nines_device=${nines_device##*/}
	nines_modes=$(ethtool "$nines_device" 2>/dev/null | while read -r key value; do [ "$key" != Wake-on: ] || echo "$value"; done)
	case $nines_modes/$nines_why in
	*g*/"$nines_why") exit 0 ;;
	/none*) nines_why="ethtool shows no Wake-on-LAN for $nines_device, so the host could not be woken" ;;
	/*) ;;
	*) nines_why="Wake-on-LAN by magic packet is off on $nines_device: turn it on with ethtool -s $nines_device wol g" ;;
	esac
done
nines_stop "$nines_why"`

func (t *powerTarget) run(ctx context.Context, script string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, t.Plan().Timeout)
	defer cancel()
	return t.client.Run(ctx, script)
}

func (t *powerTarget) Notes() json.RawMessage { return nil }

// Fail believes only silence: the commands return before the host goes down.
func (t *powerTarget) Fail(ctx context.Context, outage target.Outage) (target.Effect, error) {
	machine, err := t.client.Connect(ctx)
	if err != nil {
		return target.Effect{}, err
	}
	timeout := t.Plan().Timeout
	script := "{ " + t.Plan().Fail + "; }"
	if t.spec.Mode == "suspend" {
		// This leaves little for the syncs that run against the alarm.
		if _, err := t.run(ctx, "sync"); err != nil {
			return target.Effect{}, err
		}
		seconds := max(time.Until(outage.Due), minSuspend).Seconds()
		script, timeout = strings.Replace(script, "SECONDS", strconv.Itoa(int(math.Round(seconds))), 1), 0
	}
	t.endingBoot = machine.Boot
	_, at, silent, err := shell.AwaitSilence(ctx, t.client, time.Now().Add(time.Hour), func(ctx context.Context) (string, error) {
		_, err := t.run(ctx, script)
		if exit, ok := errors.AsType[*remote.ExitError](err); ok && exit.Status > 128 && timeout > 0 {
			err = nil // the shutdown itself ended the command
		}
		for began := time.Now(); err == nil && time.Since(began) < timeout; sleep.For(ctx, 100*time.Millisecond) {
			err = t.client.Ping(ctx)
		}
		return "", err
	})
	if !silent {
		t.endingBoot = ""
		return target.Effect{}, cmp.Or(err, fmt.Errorf("on host %s: the host went on answering", t.spec.Host))
	}
	return target.Effect{Changed: true, At: at}, nil
}

func (t *powerTarget) Connect(ctx context.Context, wanted bool) error {
	var unsent error
	if wanted {
		unsent = t.wake()
	}
	if _, err := shell.Reach(ctx, t.client); err != nil {
		t.woken = wanted && t.packet != nil
		return cmp.Or(unsent, err)
	}
	return nil
}

// wake sends the Wake-on-LAN packet, if the host needs one.
func (t *powerTarget) wake() error {
	if t.packet == nil {
		return nil
	}
	conn, err := net.DialTimeout("udp", t.broadcast, target.DialTimeout)
	if err == nil {
		_, err = conn.Write(t.packet)
		_ = conn.Close()
	}
	if err != nil {
		return &remote.ConnectionError{Host: t.spec.Host, Err: fmt.Errorf("sending the wake packet: %w", err)}
	}
	return nil
}

func (t *powerTarget) Up(ctx context.Context) (bool, error) {
	machine, err := t.client.Connect(ctx)
	if err != nil {
		return false, err
	}
	if t.spec.Mode != "suspend" && machine.Boot == t.endingBoot {
		return false, nil
	}
	_, err = t.run(ctx, powerCheck)
	if _, stopping := errors.AsType[*remote.ExitError](err); stopping {
		return false, nil
	}
	return err == nil, err
}

// Repair only checks: the host's alarm, its boot or wake has brought it back.
func (t *powerTarget) Repair(ctx context.Context, _ target.Outage) (target.Effect, error) {
	back, err := t.Up(ctx)
	if err == nil && !back {
		err = &remote.ConnectionError{Host: t.spec.Host, Err: errors.New("it is still going down")}
	}
	return target.Effect{Changed: t.woken}, err
}
