// Package libvirt is the fault that destroys or suspends a virtual machine.
package libvirt

import (
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// Stanza destroys or suspends a virtual machine, with virsh on its host.
type Stanza struct {
	target.Unopened
	Host       string        `yaml:"host,required,host" doc:"where virsh runs"`
	Domain     secret.Text   `yaml:"domain,required" doc:"the virtual machine's name or UUID"`
	Mode       string        `yaml:"mode" enum:"destroy,suspend" doc:"cut its power and start it again (the default), or pause and resume it"`
	URI        secret.Text   `yaml:"uri" doc:"the hypervisor, such as qemu:///system; by default virsh's own"`
	RepairMode string        `yaml:"repair" enum:"self" doc:"self if the system starts it again"`
	Timeout    time.Duration `yaml:"timeout" doc:"the limit on a fault or a repair; 2min by default"`
}

// HealsItself reports repair: self.
func (l *Stanza) HealsItself() bool { return l.RepairMode == target.Self }

// Validate reports keys that cannot work.
func (l *Stanza) Validate() error { return target.ValidateKeys(l.Timeout, l.Domain, l.URI) }

// Open implements target.Spec.
func (l *Stanza) Open(site target.Site) (target.Target, error) {
	return shell.New(site, "libvirt", l.Host, l.Timeout, func(expand shell.Expand) shell.Commands {
		domain, connect := remote.Quote(expand(l.Domain)), ""
		if !l.URI.IsZero() {
			connect = remote.Quote("--connect="+expand(l.URI)) + " "
		}
		virsh := func(action string) string {
			return fmt.Sprintf("LC_ALL=C virsh %s%s %s", connect, action, remote.Quote("--domain="+expand(l.Domain)))
		}
		r := shell.Commands{
			Summary: "destroy the virtual machine " + domain,
			Subject: connect + domain,
			Fail:    virsh("destroy"),
			Repair:  fmt.Sprintf("case $(%s) in running) ;; paused) %s ;; *) %s ;; esac", virsh("domstate"), virsh("resume"), virsh("start")),
			Check:   fmt.Sprintf(`state=$(%s) && echo "$state" && [ "$state" = running ]`, virsh("domstate")),
			Preflight: fmt.Sprintf(`nines_need virsh
nines_info=$(%s) || exit
case $nines_info in *%s*) nines_stop "refusing the virtual machine: nines runs inside it" ;; esac
`, virsh("dominfo"), remote.Quote(ownMachineUUID())),
		}
		if l.Mode == "suspend" {
			r.Summary, r.Fail = "suspend the virtual machine "+domain, virsh("suspend")
		} else {
			r.Preflight += `echo "$nines_info" | grep -q '^Persistent: *yes' ||
	nines_stop "the virtual machine is transient, so destroying it would delete it: define it, or use mode: suspend"`
		}
		return r
	})
}

// ownMachineUUID returns the UUID that a hypervisor gave this machine, or one
// that no domain has. Only root may read it.
func ownMachineUUID() string {
	content, _ := os.ReadFile("/sys/class/dmi/id/product_uuid")
	if uuid := strings.ToLower(strings.TrimSpace(string(content))); uuid != "" {
		return uuid
	}
	return "00000000-0000-0000-0000-000000000000-none"
}
