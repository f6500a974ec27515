// Package traffic finds the peers and interfaces that a fault on a host's packets
// applies to.
package traffic

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// Validate checks the keys that choose packets.
func Validate(peers []secret.Text, ports []int) error {
	switch {
	case peers != nil && len(peers) == 0, ports != nil && len(ports) == 0:
		return errors.New("peers and ports cannot be empty lists: leave the key out to match everything")
	case slices.ContainsFunc(ports, func(port int) bool { return port < 1 || port > 65535 }):
		return errors.New("ports must be from 1 to 65535")
	case slices.ContainsFunc(peers, secret.Text.IsZero):
		return errors.New("a peer cannot be empty")
	}
	return target.ValidateKeys(0, peers...)
}

// Describe says which packets are chosen, in words to follow "the packets".
func Describe(peers []secret.Text, ports []int) (words string) {
	for i, peer := range peers {
		if i == 0 {
			words += " from and to " + peer.String()
		} else {
			words += ", " + peer.String()
		}
	}
	if len(ports) > 0 {
		words += " on port " + PortList(ports)
	}
	return words
}

// PortList gives each port once, in order, with commas between.
func PortList(ports []int) string {
	var list []string
	for _, port := range slices.Compact(slices.Sorted(slices.Values(ports))) {
		list = append(list, strconv.Itoa(port))
	}
	return strings.Join(list, ", ")
}

// InterfaceName matches a name that needs no quoting.
var InterfaceName = regexp.MustCompile(`^\w[\w.@-]*$`)

// Interfaces lists those that packets are routed through. It leaves out lo, the
// faults' own, and those under a bridge, bond or VLAN, which would show a packet
// twice.
func Interfaces(ctx context.Context, t *shell.Target) ([]string, error) {
	listing, err := t.Read(ctx, `for device in /sys/class/net/*; do
	set -- "$device"/upper_*
	[ -e "$1" ] || [ ! -e "$device/address" ] || echo "${device##*/}"
done`)
	return slices.DeleteFunc(strings.Fields(listing), func(name string) bool {
		return name == "lo" || strings.HasPrefix(name, "ifb") || strings.HasPrefix(name, "nines") || !InterfaceName.MatchString(name)
	}), err
}

// Locate returns a peer's addresses, as the host resolves them.
func Locate(ctx context.Context, t *shell.Target, peer secret.Text) ([]netip.Prefix, error) {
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
		// Alpine's getent would take a -- for a name.
		if strings.HasPrefix(name, "-") {
			return nil, errors.New("it is not under hosts, nor an address or a DNS name")
		}
		if listing, err = t.Read(ctx, "getent ahosts "+remote.Quote(name)); err != nil {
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
