package remote

import (
	"net/netip"
	"os"
	"strconv"
	"strings"
	"time"
)

// describeMachine is the shell's answer that parseMachine reads.
const describeMachine = `$nines_kernel $nines_boot $(readlink /proc/self/ns/net 2>/dev/null)	$PWD`

// Machine describes a host as its shell found it.
type Machine struct {
	// Boot changes when the host, or its container, starts again.
	Boot string
	// Dir is the folder in which commands start.
	Dir string
	// SameKernel says that the host is the machine that runs nines, or a
	// container on it. SameNetwork says that it also has the same interfaces and
	// firewall. Both hold when there is no telling.
	SameKernel, SameNetwork bool
	// Client and Port are the ends of the SSH connection as the host sees them.
	// They are zero for a local host.
	Client netip.Addr
	Port   int
	// SilentUntil is about when the host began to answer, if it did not at first.
	SilentUntil time.Time
}

func parseMachine(connection, description string) Machine {
	description, dir, _ := strings.Cut(description, "\t")
	facts := append(strings.Fields(description), "", "", "")
	kernel, network := facts[0], facts[2]
	ownKernel, _ := os.ReadFile("/proc/sys/kernel/random/boot_id") // absent off Linux
	ownNetwork, _ := os.Readlink("/proc/self/ns/net")
	m := Machine{Boot: facts[1], Dir: dir}
	m.SameKernel = kernel == "unknown" || kernel == strings.TrimSpace(string(ownKernel))
	m.SameNetwork = m.SameKernel && (network == "" || ownNetwork == "" || network == ownNetwork)
	if ends := strings.Fields(connection); len(ends) == 4 {
		client, _ := netip.ParseAddr(ends[0])
		m.Client = client.Unmap().WithZone("")
		m.Port, _ = strconv.Atoi(ends[3])
	}
	return m
}
