// Package process is the fault that kills or freezes a process.
package process

import (
	_ "embed"
	"errors"
	"fmt"
	"time"

	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

//go:embed process.sh
var functions string

// Stanza kills or freezes the process in a pid file, with its descendants.
type Stanza struct {
	target.Unopened
	Host       string        `yaml:"host,required,host" doc:"where the process runs"`
	PIDFile    secret.Text   `yaml:"pid_file,required" doc:"the file on the host that holds the process id"`
	Mode       string        `yaml:"mode" enum:"kill,freeze" doc:"kill it and start it again (the default), or freeze and thaw it"`
	Start      secret.Text   `yaml:"start" doc:"the sh command that starts it and writes the pid file"`
	RepairMode string        `yaml:"repair" enum:"self" doc:"self if the system starts it again"`
	Timeout    time.Duration `yaml:"timeout" doc:"the limit on a fault or a repair; 2min by default"`
}

// HealsItself reports repair: self.
func (p *Stanza) HealsItself() bool { return p.RepairMode == target.Self }

// Validate reports keys that cannot work.
func (p *Stanza) Validate() error { return target.ValidateKeys(p.Timeout, p.PIDFile, p.Start) }

// Repairable refuses a kill that nothing undoes.
func (p *Stanza) Repairable() error {
	if p.Mode != "freeze" && p.Start.IsZero() && !p.HealsItself() {
		return errors.New("a process that is killed needs a start command, or repair: self")
	}
	return nil
}

// Open implements target.Spec.
func (p *Stanza) Open(site target.Site) (target.Target, error) {
	verb, signal := "kill", "KILL"
	if p.Mode == "freeze" {
		verb, signal = "freeze", "STOP"
	}
	return shell.New(site, "process", p.Host, p.Timeout, func(expand shell.Expand) shell.Commands {
		file, start := remote.Quote(expand(p.PIDFile)), expand(p.Start)
		r := shell.Commands{
			Summary:   fmt.Sprintf("%s the process in %s, and its descendants", verb, file),
			Preflight: shell.Parse("start", start) + fmt.Sprintf(`nines_signalable %s && nines_facts=$nines_name`, file),
			Fail:      fmt.Sprintf(`nines_signalable %s && nines_signal %s "$nines_target"`, file, signal),
			Check:     "nines_running " + file,
			Subject:   expand(p.PIDFile),
			Functions: functions,
			Relative:  true,
		}
		switch {
		case start != "":
			r.Repair = fmt.Sprintf(`if nines_process %s >/dev/null; then nines_signal CONT "$nines_target"; else nines_start %s; fi`, file, remote.Quote(start))
		case p.Mode == "freeze":
			r.Repair = fmt.Sprintf(`nines_process %s && nines_signal CONT "$nines_target"`, file)
		}
		return r
	})
}
