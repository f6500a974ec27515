// Package network is the fault that drops a host's packets.
package network

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/faults/traffic"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// lossSteps is the resolution of a share of packets.
const lossSteps = 1_000_000

// Stanza drops a host's packets with nftables: all of them, or those that match
// both the peers and the ports given.
type Stanza struct {
	target.Unopened
	Host    string        `yaml:"host,required,host" doc:"the host to cut off"`
	Peers   []secret.Text `yaml:"peers" doc:"only packets from and to these: names under hosts, DNS names, addresses or CIDR ranges"`
	Ports   []int         `yaml:"ports" doc:"only TCP and UDP packets from and to these ports"`
	Loss    *float64      `yaml:"loss" doc:"the share of the packets to drop, in each direction; 1 by default"`
	Timeout time.Duration `yaml:"timeout" doc:"the limit on a fault or a repair; 2min by default"`
}

// Validate reports keys that cannot work.
func (n *Stanza) Validate() error {
	if n.Loss != nil && !(*n.Loss >= 1.0/lossSteps && *n.Loss <= 1) {
		return errors.New("loss is a share of the packets, from 0.000001 to 1: write 30% as 0.3")
	}
	return cmp.Or(traffic.Validate(n.Peers, n.Ports), target.ValidateKeys(n.Timeout))
}

// networkTarget finds its peers' addresses in its preflight. The undo needs none.
type networkTarget struct {
	*shell.Target
	spec  *Stanza
	table string
}

// Open implements target.Spec.
func (n *Stanza) Open(site target.Site) (target.Target, error) {
	t := &networkTarget{spec: n, table: fmt.Sprintf("nines_%s_%s_%08x", shell.Identifier(site.RunID), shell.Identifier(site.Component), crc32.ChecksumIEEE([]byte(site.Component)))}
	var err error
	if t.Target, err = shell.New(site, "network", n.Host, n.Timeout, t.commands(findings{})); err != nil {
		return nil, err
	}
	if t.Client.Local() && len(n.Peers)+len(n.Ports) == 0 {
		return nil, fmt.Errorf("refusing to cut off host %s: it is the machine that runs nines; give peers or ports", n.Host)
	}
	return t, nil
}

func (t *networkTarget) Preflight(ctx context.Context) error {
	machine, err := t.Client.Connect(ctx)
	if err != nil {
		return err
	}
	addresses, reachesClient := map[secret.Text][]netip.Prefix{}, len(t.spec.Peers) == 0
	for _, peer := range t.spec.Peers {
		if addresses[peer], err = traffic.Locate(ctx, t.Target, peer); err != nil {
			return fmt.Errorf("peer %s: %w", peer, err)
		}
		for _, prefix := range addresses[peer] {
			reachesClient = reachesClient || prefix.Bits() == 0 || prefix.Contains(machine.Client)
		}
	}
	// An SSH server that does not say where a connection comes from may be cut.
	untold := !t.Client.Local() && !machine.Client.IsValid()
	cutsHost := untold || reachesClient && (len(t.spec.Ports) == 0 || slices.Contains(t.spec.Ports, machine.Port))
	if err := t.Prepare(t.commands(findings{addresses, t.findDevices(ctx), cutsHost})); err != nil {
		return err
	}
	return t.Target.Preflight(ctx)
}

// findDevices returns the interfaces, or none if the kernel, before Linux 5.17,
// cannot discard packets as they leave one.
func (t *networkTarget) findDevices(ctx context.Context) []string {
	const maxDevices = 255                          // of a chain
	devices, _ := traffic.Interfaces(ctx, t.Target) // the rest of the preflight meets the same error
	devices = devices[:min(len(devices), maxDevices)]
	trial := fmt.Sprintf(`table netdev %s { chain egress { %s fwd to "lo"; }; }`, t.table, egressHook(devices))
	if _, err := t.Read(ctx, "nft --check "+remote.Quote(trial)); err != nil {
		return nil
	}
	return devices
}

func deviceSet(devices []string) string { return `{ "` + strings.Join(devices, `", "`) + `" }` }

func egressHook(devices []string) string {
	return "type filter hook egress devices = " + deviceSet(devices) + " priority 0;"
}

// findings are the preflight's.
type findings struct {
	addresses map[secret.Text][]netip.Prefix
	devices   []string
	cutsHost  bool
}

func (t *networkTarget) commands(found findings) func(shell.Expand) shell.Commands {
	return func(expand shell.Expand) shell.Commands {
		rules := func(devices []string) string {
			return fmt.Sprintf("-f - <<'RULES'\n%s\nRULES\n", t.ruleset(found.addresses, devices, expand))
		}
		remove := func(family string) string {
			return fmt.Sprintf("add table %s %s; delete table %[1]s %[2]s", family, t.table)
		}
		c := shell.Commands{
			Summary: t.spec.summary(), Subject: t.spec.summary(), CutsHost: found.cutsHost,
			Preflight: "nines_need nft\nnft --check " + rules(found.devices),
			Fail:      "nft " + rules(nil),
			Repair:    fmt.Sprintf("nft '%s; %s' || nft '%[1]s'", remove("inet"), remove("netdev")),
			Check:     fmt.Sprintf("tables=$(nft list tables) && case $tables in *'%s'*) false ;; esac", t.table),
		}
		if len(found.devices) > 0 {
			// An interface may have gone since the preflight.
			c.Fail = "nft " + rules(found.devices) + "[ $? = 0 ] || " + c.Fail
		} else {
			c.Summary += "; this kernel tells a sender on the host at once (EPERM), which a real partition does not"
		}
		return c
	}
}

// ruleset replaces the tables in one transaction. Its hooks lie outside connection
// tracking, so they also cut established connections and those forwarded to
// containers.
//
// The kernel tells a local sender of a drop, which a partition would not. So what
// leaves by one of the devices is diverted to lo, which discards a frame for
// another's address, and what is sent to this host is dropped as it comes in.
func (t *networkTarget) ruleset(addresses map[secret.Text][]netip.Prefix, devices []string, expand shell.Expand) string {
	lose := func(verdict string) string {
		if loss := t.spec.Loss; loss != nil && *loss < 1 {
			verdict = fmt.Sprintf("numgen random mod %d < %d %s; accept", lossSteps, min(int(math.Round(*loss*lossSteps)), lossSteps-1), verdict)
		}
		return "  chain lose { " + verdict + "; }"
	}
	matching := func(only, end string) (rules []string) {
		for _, peer := range t.spec.peerMatches(end, addresses, expand) {
			for _, port := range t.spec.portMatches() {
				rules = append(rules, only+peer+port+"goto lose")
			}
		}
		return rules
	}
	chain := func(name, hook string, rules ...[]string) string {
		return fmt.Sprintf("  chain %s {\n    %s\n    %s\n  }", name, hook, strings.Join(slices.Concat(rules...), "\n    "))
	}
	table := func(family string, chains ...string) string {
		return fmt.Sprintf("add table %s %s\ndelete table %[1]s %[2]s\ntable %[1]s %[2]s {\n%s\n}", family, t.table, strings.Join(chains, "\n"))
	}
	var loopback []string
	if len(t.spec.Peers) > 0 {
		loopback = matching("iif lo ", "daddr")
	} else if len(t.spec.Ports) == 0 {
		loopback = []string{"iif lo accept"}
	}
	ruleset := table("inet", lose("drop"),
		chain("prerouting", "type filter hook prerouting priority -300;", loopback, matching("", "saddr")),
		chain("postrouting", "type filter hook postrouting priority -300;", []string{"oifname " + deviceSet(append([]string{"lo"}, devices...)) + " accept"}, matching("", "daddr")))
	if len(devices) > 0 {
		ruleset += "\n" + table("netdev", lose(`fwd to "lo"`), chain("egress", egressHook(devices), []string{"meta protocol != { ip, ip6 } accept"}, matching("", "daddr")))
	}
	return ruleset
}

// peerMatches puts only parsed addresses in a rule, never the user's text. A
// secret peer's are not shown.
func (n *Stanza) peerMatches(end string, addresses map[secret.Text][]netip.Prefix, expand shell.Expand) []string {
	if len(n.Peers) == 0 {
		return []string{""}
	}
	var matches []string
	for _, peer := range n.Peers {
		hidden := peer.Env != "" && expand(peer) == peer.String()
		for _, prefix := range addresses[peer] {
			family, address := "ip6", prefix.String()
			if prefix.Addr().Is4() {
				family = "ip"
			}
			if hidden {
				address = peer.String()
			} else if prefix.IsSingleIP() {
				address = prefix.Addr().String()
			}
			matches = append(matches, fmt.Sprintf("%s %s %s ", family, end, address))
		}
	}
	return matches
}

func (n *Stanza) portMatches() []string {
	if len(n.Ports) == 0 {
		return []string{""}
	}
	const match = "meta l4proto { tcp, udp } th %s { %s } "
	return []string{fmt.Sprintf(match, "dport", traffic.PortList(n.Ports)), fmt.Sprintf(match, "sport", traffic.PortList(n.Ports))}
}

func (n *Stanza) summary() string {
	summary := "drop all packets"
	if n.Loss != nil && *n.Loss < 1 {
		summary = fmt.Sprintf("drop %.6g%% of the packets", *n.Loss*100)
	}
	return summary + traffic.Describe(n.Peers, n.Ports)
}
