// Package netem is the fault that delays, loses or throttles a host's packets.
package netem

import (
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"hash/crc32"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/faults/traffic"
	"github.com/nines/nines/internal/input/quantity"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// Stanza sends chosen packets through tc's netem.
type Stanza struct {
	target.Unopened
	Host      string        `yaml:"host,required,host" doc:"the host whose network is made slow"`
	Delay     time.Duration `yaml:"delay" doc:"what is added in each direction"`
	Jitter    time.Duration `yaml:"jitter" doc:"the most by which the delay varies, either way"`
	Loss      float64       `yaml:"loss" doc:"the share of the packets to drop, in each direction"`
	Rate      string        `yaml:"rate" doc:"the bandwidth in each direction, such as 1Mbit"`
	Direction string        `yaml:"direction" enum:"both,in,out" doc:"which of the host's packets; both by default"`
	Peers     []secret.Text `yaml:"peers" doc:"only packets from and to these: names under hosts, DNS names, addresses or CIDR ranges"`
	Ports     []int         `yaml:"ports" doc:"only TCP and UDP packets from and to these ports"`
	Interface string        `yaml:"interface" doc:"only on this interface; by default on all but lo"`
	Timeout   time.Duration `yaml:"timeout" doc:"the limit on a fault or a repair; 2min by default"`
}

// Validate reports keys that cannot work.
func (s *Stanza) Validate() error {
	switch {
	case s.Delay == 0 && s.Loss == 0 && s.Rate == "":
		return errors.New("a netem fault needs delay, loss or rate")
	case s.Jitter < 0 || s.Jitter > s.Delay || s.Delay > time.Minute:
		return errors.New("delay must be from 0 to 1min, and jitter no more than delay")
	case !(s.Loss >= 0 && s.Loss <= 1):
		return errors.New("loss is a share of the packets, from 0 to 1: write 30% as 0.3")
	case s.Interface != "" && !traffic.InterfaceName.MatchString(s.Interface):
		return errors.New("interface must be a name, such as eth0")
	}
	if _, err := quantity.BitsPerSecond(cmp.Or(s.Rate, "1bit")); err != nil {
		return fmt.Errorf("rate: %w", err)
	}
	return cmp.Or(traffic.Validate(s.Peers, s.Ports), target.ValidateKeys(s.Timeout))
}

// parameters are netem's. Its queue must hold all the packets that are delayed,
// unless a rate is to make it overflow.
func (s *Stanza) parameters() string {
	words := fmt.Sprintf("delay %dus %dus loss %f%%", s.Delay.Microseconds(), s.Jitter.Microseconds(), 100*s.Loss)
	if bits, err := quantity.BitsPerSecond(s.Rate); err == nil {
		const packetBits, minQueue = 1500 * 8, 1000
		return fmt.Sprintf("%s rate %dbit limit %d", words, bits, minQueue+int(float64(bits)*s.Delay.Seconds()/packetBits))
	}
	return words + " limit 1000000"
}

func (s *Stanza) summary() string {
	var effects []string
	if s.Delay > 0 {
		effects = append(effects, fmt.Sprintf("a delay of %v", s.Delay))
	}
	if s.Jitter > 0 {
		effects = append(effects, fmt.Sprintf("a jitter of %v", s.Jitter))
	}
	if s.Loss > 0 {
		effects = append(effects, fmt.Sprintf("a loss of %.6g%%", 100*s.Loss))
	}
	if s.Rate != "" {
		effects = append(effects, "a rate of "+s.Rate)
	}
	way := map[string]string{"in": "incoming ", "out": "outgoing "}[s.Direction]
	return fmt.Sprintf("give the %spackets%s %s", way, traffic.Describe(s.Peers, s.Ports), strings.Join(effects, " and "))
}

// netemTarget leaves the interfaces' own queues alone. Filters divert the chosen
// packets through an ifb device for each direction, which has the netem.
type netemTarget struct {
	*shell.Target
	spec *Stanza
	// mark names its devices.
	mark string
}

// findings are the preflight's.
type findings struct {
	addresses  map[secret.Text][]netip.Prefix
	interfaces []string
	machine    remote.Machine
	// priority is the first of the filters' four: those that spare the run's own
	// connection, and those that divert, for IPv4 and IPv6.
	priority int
}

// opened tells apart the priorities of one run's faults.
var opened atomic.Uint32

// Open implements target.Spec.
func (s *Stanza) Open(site target.Site) (target.Target, error) {
	t := &netemTarget{spec: s, mark: shell.Mark(site)}
	var err error
	if t.Target, err = shell.New(site, "netem", s.Host, s.Timeout, t.commands(findings{})); err != nil {
		return nil, err
	}
	return t, nil
}

func (t *netemTarget) Preflight(ctx context.Context) (err error) {
	const firstPriority, slots = 50_000, 3_800
	found := findings{addresses: map[secret.Text][]netip.Prefix{}, interfaces: []string{t.spec.Interface}}
	found.priority = firstPriority + 4*int((crc32.ChecksumIEEE([]byte(t.Site.RunID))+opened.Add(1))%slots)
	if found.machine, err = t.Client.Connect(ctx); err != nil {
		return err
	}
	if found.machine.SameNetwork && len(t.spec.Peers)+len(t.spec.Ports) == 0 {
		return fmt.Errorf("refusing to slow all of host %s: it is the machine that runs nines; give peers or ports", t.spec.Host)
	}
	for _, peer := range t.spec.Peers {
		if found.addresses[peer], err = traffic.Locate(ctx, t.Target, peer); err != nil {
			return fmt.Errorf("peer %s: %w", peer, err)
		}
	}
	if t.spec.Interface == "" {
		if found.interfaces, err = traffic.Interfaces(ctx, t.Target); len(found.interfaces) == 0 {
			return cmp.Or(err, errors.New("the host has no interface but lo: give interface: lo"))
		}
	}
	if err := t.Prepare(t.commands(found)); err != nil {
		return err
	}
	return t.Target.Preflight(ctx)
}

//go:embed netem.sh
var functions string

func (t *netemTarget) commands(found findings) func(shell.Expand) shell.Commands {
	return func(expand shell.Expand) shell.Commands {
		mark := t.mark
		c := shell.Commands{
			Summary: t.spec.summary(), Subject: t.spec.summary() + t.spec.Interface, Functions: functions, Idempotent: true,
			Preflight: fmt.Sprintf("nines_netem_ready %d %s", found.priority, strings.Join(found.interfaces, " ")),
			Repair:    "nines_netem_remove " + mark, Check: fmt.Sprintf("! ip link show %si 2>/dev/null && ! ip link show %[1]so 2>/dev/null", mark),
		}
		var links, batch []string
		for _, way := range []struct{ direction, hook, peer string }{{"out", "egress", "dst_ip"}, {"in", "ingress", "src_ip"}} {
			// On lo, every packet passes both hooks.
			if cmp.Or(t.spec.Direction, "both") != "both" && t.spec.Direction != way.direction || t.spec.Interface == "lo" && links != nil {
				continue
			}
			device := mark + way.direction[:1]
			links = append(links, fmt.Sprintf("ip link add name %s up type ifb", device))
			batch = append(batch, fmt.Sprintf("qdisc add dev %s root netem %s", device, t.spec.parameters()))
			for _, name := range found.interfaces {
				for _, filter := range t.filters(found, way.peer, device, expand) {
					batch = append(batch, fmt.Sprintf("filter add dev %s %s %s", name, way.hook, filter))
				}
			}
		}
		c.Fail = fmt.Sprintf("%s && nines_netem_add <<'TC'\n%s\nTC", strings.Join(links, " && "), strings.Join(batch, "\n"))
		return c
	}
}

// filters put only parsed addresses in a command, never the user's text. A secret
// peer's are not shown.
func (t *netemTarget) filters(found findings, end, device string, expand shell.Expand) (filters []string) {
	ports := []string{""}
	if len(t.spec.Ports) > 0 {
		ports = nil
	}
	for _, port := range slices.Compact(slices.Sorted(slices.Values(t.spec.Ports))) {
		for _, match := range []string{"tcp src", "tcp dst", "udp src", "udp dst"} {
			ports = append(ports, fmt.Sprintf(" ip_proto %s_port %d", match, port))
		}
	}
	for i, protocol := range []string{"ip", "ipv6"} {
		add := func(priority int, match, action string) {
			filter := fmt.Sprintf("pref %d protocol %s flower%s action %s", found.priority+priority+i, protocol, match, action)
			if !slices.Contains(filters, filter) {
				filters = append(filters, filter)
			}
		}
		if client := found.machine.Client; client.IsValid() && client.Is6() == (i == 1) {
			own := map[string]string{"dst_ip": "src_port", "src_ip": "dst_port"}[end]
			add(0, fmt.Sprintf(" %s %v ip_proto tcp %s %d", end, client, own, found.machine.Port), "pass")
		}
		var peers []string
		if len(t.spec.Peers) == 0 {
			peers = []string{""}
		}
		for _, peer := range t.spec.Peers {
			for _, prefix := range found.addresses[peer] {
				if address := prefix.String(); prefix.Addr().Is6() == (i == 1) {
					if peer.Env != "" && expand(peer) == peer.String() {
						address = peer.String()
					}
					peers = append(peers, " "+end+" "+address)
				}
			}
		}
		for _, peer := range peers {
			for _, port := range ports {
				add(2, peer+port, "mirred egress redirect dev "+device)
			}
		}
	}
	return filters
}
