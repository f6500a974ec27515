// Package network is the fault that drops a host's packets.
package network

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/faults/target"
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
	switch {
	case n.Loss != nil && !(*n.Loss >= 1.0/lossSteps && *n.Loss <= 1):
		return errors.New("loss is a share of the packets, from 0.000001 to 1: write 30% as 0.3")
	case n.Peers != nil && len(n.Peers) == 0, n.Ports != nil && len(n.Ports) == 0:
		return errors.New("peers and ports cannot be empty lists: leave the key out to match everything")
	case slices.ContainsFunc(n.Ports, func(port int) bool { return port < 1 || port > 65535 }):
		return errors.New("ports must be from 1 to 65535")
	case slices.ContainsFunc(n.Peers, secret.Text.IsZero):
		return errors.New("a peer cannot be empty")
	}
	return target.ValidateKeys(n.Timeout, n.Peers...)
}

// networkTarget finds its peers' addresses in its preflight. The undo needs none.
type networkTarget struct {
	*shell.Target
	spec  *Stanza
	table string
}

// Open implements target.Spec.
func (n *Stanza) Open(site target.Site) (target.Target, error) {
	t := &networkTarget{spec: n, table: fmt.Sprintf("inet nines_%s_%s_%08x", shell.Identifier(site.RunID), shell.Identifier(site.Component), crc32.ChecksumIEEE([]byte(site.Component)))}
	var err error
	if t.Target, err = shell.New(site, "network", n.Host, n.Timeout, t.commands(nil, false)); err != nil {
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
		if addresses[peer], err = t.locate(ctx, peer); err != nil {
			return fmt.Errorf("peer %s: %w", peer, err)
		}
		for _, prefix := range addresses[peer] {
			reachesClient = reachesClient || prefix.Bits() == 0 || prefix.Contains(machine.Client)
		}
	}
	// An SSH server that does not say where a connection comes from may be cut.
	untold := !t.Client.Local() && !machine.Client.IsValid()
	cutsHost := untold || reachesClient && (len(t.spec.Ports) == 0 || slices.Contains(t.spec.Ports, machine.Port))
	if err := t.Prepare(t.commands(addresses, cutsHost)); err != nil {
		return err
	}
	return t.Target.Preflight(ctx)
}

// locate returns a peer's addresses, as the host resolves them.
func (t *networkTarget) locate(ctx context.Context, peer secret.Text) ([]netip.Prefix, error) {
	name, err := t.Site.Redactor.Resolve(peer)
	if err != nil {
		return nil, err
	}
	if prefix, err := netip.ParsePrefix(name); err == nil {
		return []netip.Prefix{prefix.Masked()}, nil
	}
	host := t.Site.Hosts[name]
	if host != nil && host.Local() {
		return nil, errors.New("a local host has no one address: give the address instead")
	} else if host != nil {
		name = host.Hostname()
	}
	listing := name
	if _, err := netip.ParseAddr(name); err != nil {
		ctx, cancel := context.WithTimeout(ctx, t.Timeout())
		defer cancel()
		if listing, err = t.Client.Read(ctx, "getent ahosts -- "+remote.Quote(name)); err != nil {
			return nil, fmt.Errorf("it is not under hosts, nor an address, and looking it up failed %w", err)
		}
	}
	var prefixes []netip.Prefix
	for word := range strings.FieldsSeq(listing) {
		address, err := netip.ParseAddr(word)
		if address = address.Unmap().WithZone(""); host != nil && address.IsLoopback() {
			return nil, errors.New("it is reached at a loopback address, which is not how other hosts know it: give its address instead")
		}
		if prefix := netip.PrefixFrom(address, address.BitLen()); err == nil && !slices.Contains(prefixes, prefix) {
			prefixes = append(prefixes, prefix)
		}
	}
	if len(prefixes) == 0 {
		return nil, errors.New("it has no address")
	}
	return prefixes, nil
}

func (t *networkTarget) commands(addresses map[secret.Text][]netip.Prefix, cutsHost bool) func(shell.Expand) shell.Commands {
	return func(expand shell.Expand) shell.Commands {
		rules := fmt.Sprintf("<<'RULES'\n%s\nRULES\n", t.ruleset(addresses, expand))
		return shell.Commands{
			Summary:   t.spec.summary(),
			Preflight: "nines_need nft\nnft --check -f - " + rules,
			Fail:      "nft -f - " + strings.TrimSpace(rules),
			Repair:    fmt.Sprintf("nft 'add table %s; delete table %[1]s'", t.table),
			Check:     fmt.Sprintf("tables=$(nft list tables) && case $tables in *'%s'*) false ;; esac", t.table),
			CutsHost:  cutsHost,
		}
	}
}

// ruleset replaces the table in one transaction. Its hooks come before address
// translation and connection tracking, so they also cut established connections
// and those forwarded to containers.
func (t *networkTarget) ruleset(addresses map[secret.Text][]netip.Prefix, expand shell.Expand) string {
	verdict := "drop"
	if loss := t.spec.Loss; loss != nil && *loss < 1 {
		verdict = fmt.Sprintf("numgen random mod %d < %d drop; accept", lossSteps, min(int(math.Round(*loss*lossSteps)), lossSteps-1))
	}
	lines := []string{"add table " + t.table, "delete table " + t.table, "table " + t.table + " {", "  chain lose { " + verdict + "; }"}
	for _, way := range []struct{ hook, device, peer string }{{"prerouting", "iif", "saddr"}, {"postrouting", "oif", "daddr"}} {
		lines = append(lines, fmt.Sprintf("  chain %s {", way.hook), fmt.Sprintf("    type filter hook %s priority -300;", way.hook))
		if len(t.spec.Peers)+len(t.spec.Ports) == 0 {
			lines = append(lines, fmt.Sprintf("    %s lo accept", way.device))
		}
		for _, peer := range t.spec.peerMatches(way.peer, addresses, expand) {
			for _, port := range t.spec.portMatches() {
				lines = append(lines, "    "+peer+port+"goto lose")
			}
		}
		lines = append(lines, "  }")
	}
	return strings.Join(append(lines, "}"), "\n")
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
	return []string{fmt.Sprintf(match, "dport", n.portList()), fmt.Sprintf(match, "sport", n.portList())}
}

func (n *Stanza) portList() string {
	var ports []string
	for _, port := range slices.Compact(slices.Sorted(slices.Values(n.Ports))) {
		ports = append(ports, strconv.Itoa(port))
	}
	return strings.Join(ports, ", ")
}

func (n *Stanza) summary() string {
	summary := "drop all packets"
	if n.Loss != nil && *n.Loss < 1 {
		summary = fmt.Sprintf("drop %.6g%% of the packets", *n.Loss*100)
	}
	for i, peer := range n.Peers {
		if i == 0 {
			summary += " from and to " + peer.String()
		} else {
			summary += ", " + peer.String()
		}
	}
	if len(n.Ports) > 0 {
		summary += " on port " + n.portList()
	}
	return summary
}
