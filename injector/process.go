package injector

import (
	"errors"
	"fmt"
	"time"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// Process kills or freezes the process in a pid file, with its descendants.
type Process struct {
	Host    string        `yaml:"host,required,host" doc:"where the process runs"`
	PIDFile secret.Text   `yaml:"pid_file,required" doc:"the file on the host that holds the process id"`
	Mode    string        `yaml:"mode" enum:"kill,freeze" doc:"kill it and start it again (the default), or freeze and thaw it"`
	Start   secret.Text   `yaml:"start" doc:"the sh command that starts it and writes the pid file"`
	Repair  string        `yaml:"repair" enum:"self" doc:"self if the system starts it again"`
	Timeout time.Duration `yaml:"timeout" doc:"the limit on a fault or a repair; 2min by default"`
}

// HealsItself reports repair: self.
func (p *Process) HealsItself() bool { return p.Repair == self }

// Check reports keys that cannot work.
func (p *Process) Check() error { return checkKeys(p.Timeout, p.PIDFile, p.Start) }

// Repairable refuses a kill that nothing undoes.
func (p *Process) Repairable() error {
	if p.Mode != "freeze" && p.Start.IsZero() && !p.HealsItself() {
		return errors.New("a process that is killed needs a start command, or repair: self")
	}
	return nil
}

// Target implements Spec.
func (p *Process) Target(site Site) (Target, error) {
	verb, signal := "kill", "KILL"
	if p.Mode == "freeze" {
		verb, signal = "freeze", "STOP"
	}
	return newShellTarget(site, "process", p.Host, p.Timeout, func(spell spelling) recipe {
		file, start := remote.Quote(spell(p.PIDFile)), spell(p.Start)
		r := recipe{
			summary:   fmt.Sprintf("%s the process in %s, and its descendants", verb, file),
			preflight: parseCommand("start", start) + fmt.Sprintf(`nines_victim %s && nines_facts=$nines_name`, file),
			fail:      fmt.Sprintf(`nines_victim %s && nines_signal %s "$nines_target"`, file, signal),
			check:     "nines_running " + file,
			relative:  true,
		}
		switch {
		case start != "":
			r.repair = fmt.Sprintf(`if nines_process %s >/dev/null; then nines_signal CONT "$nines_target"; else nines_start %s; fi`, file, remote.Quote(start))
		case p.Mode == "freeze":
			r.repair = fmt.Sprintf(`nines_process %s && nines_signal CONT "$nines_target"`, file)
		}
		return r
	})
}
