//go:build linux

package proof

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/internal/testutil/netns"
	"github.com/nines/nines/internal/testutil/peers"
)

type process struct {
	name, state string
	parent      int
}

// processes lists what lives on all the hosts, whose namespaces are inside the test's.
func processes() map[int]process {
	all := map[int]process{}
	files, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, file := range files {
		var pid int
		var p process
		stat, _ := os.ReadFile(file) // it may have ended
		if n, _ := fmt.Sscan(string(stat), &pid, &p.name, &p.state, &p.parent); n == 4 && p.state != "Z" {
			p.name = strings.Trim(p.name, "()")
			all[pid] = p
		}
	}
	return all
}

// workers names the timers and commands of nines that are alive on the hosts. A
// session's own shell does nothing by itself, and stays until its sshd notices.
func (s *site) workers() (names []string) {
	all := processes()
	for pid, p := range all {
		_, resident := s.residents[pid]
		parent := all[p.parent].name
		if p.name == "nines-timer" || p.name == "sh" && !resident && !strings.HasPrefix(parent, "sshd") && parent != "unshare" {
			names = append(names, fmt.Sprintf("%s %d, state %s, under %s", p.name, pid, p.state, parent))
		}
	}
	return names
}

// notes returns the files that the timers keep.
func (s *site) notes() []string {
	files, _ := filepath.Glob(s.path("*", "nines-*"))
	return files
}

// faults inspects the hosts, without nines, and lists what is not as it was found.
func (s *site) faults() []string {
	found := s.notes()
	for _, host := range []*netns.Host{s.proxy, s.web[0], s.web[1]} {
		if tables := host.Run(peers.Program(s.t, "nft") + " list tables"); tables != "" {
			found = append(found, tables)
		} else if host != s.proxy && !serves(host.Address) {
			found = append(found, "nginx is down on "+host.Address)
		}
		if exists(filepath.Join(host.SSH.Dir, "broken")) {
			found = append(found, "the command's fault on "+host.Address)
		}
	}
	if filler := s.web[0].Run("ls /run/volume 2>/dev/null; :"); filler != "" {
		found = append(found, filler)
	}
	for _, p := range processes() {
		if p.state == "T" {
			found = append(found, p.name+" is frozen")
		}
	}
	return found
}

func (s *site) wantNoFault(when string) {
	s.t.Helper()
	if faults := s.faults(); len(faults) > 0 {
		s.t.Fatalf("%s, these remain: %q", when, faults)
	}
}

// awaitQuiet waits until nothing of nines is at work, and then wants the site to
// be as it was found.
func (s *site) awaitQuiet(when string) {
	s.t.Helper()
	// A listing can miss a process that is born during it, so two must agree.
	for deadline := time.Now().Add(time.Minute); len(slices.Concat(s.workers(), s.workers())) > 0; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatalf("%s, these still run: %q; these remain: %q", when, s.workers(), s.faults())
		}
	}
	s.wantNoFault(when)
	peers.Await(s.t, "the site", func() bool { return serves(s.proxy.Address) })
}
