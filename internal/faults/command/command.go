// Package command is the fault that the user's own shell commands make and undo.
package command

import (
	"errors"
	"strings"
	"time"

	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/secret"
)

// Stanza is a fault made and undone by the user's own shell commands.
type Stanza struct {
	target.Unopened
	Host          string        `yaml:"host,required,host" doc:"where the commands run"`
	FailCommand   secret.Text   `yaml:"fail,required" doc:"the sh command that breaks the component"`
	RepairCommand secret.Text   `yaml:"repair" doc:"the sh command that repairs it, or self if the system does"`
	CheckCommand  secret.Text   `yaml:"check" doc:"a sh command that exits with 0 while the component is up"`
	CutsSSH       bool          `yaml:"cuts_ssh" doc:"the fault makes the host unreachable, so the timer on the host is the repair"`
	Timeout       time.Duration `yaml:"timeout" doc:"the limit on a fault or a repair, with its check; 2min by default"`
}

// HealsItself reports repair: self.
func (c *Stanza) HealsItself() bool { return c.RepairCommand.Literal == target.Self }

// Validate reports keys that cannot work.
func (c *Stanza) Validate() error {
	if c.FailCommand.Env == "" && strings.TrimSpace(c.FailCommand.Literal) == "" {
		return errors.New("fail needs a command")
	}
	if c.HealsItself() && c.CheckCommand.IsZero() {
		return errors.New("repair: self needs a check, to see when the component is back")
	}
	return target.ValidateKeys(c.Timeout, c.FailCommand, c.RepairCommand, c.CheckCommand)
}

// Repairable refuses a fault with no repair.
func (c *Stanza) Repairable() error {
	if strings.TrimSpace(c.RepairCommand.String()) == "" {
		return errors.New("a command fault needs a repair command, or repair: self")
	}
	return nil
}

// Open implements target.Spec.
func (c *Stanza) Open(site target.Site) (target.Target, error) {
	return shell.New(site, "command", c.Host, c.Timeout, func(expand shell.Expand) shell.Commands {
		r := shell.Commands{Summary: "run its fail command", Subject: expand(c.FailCommand), Fail: expand(c.FailCommand), Check: expand(c.CheckCommand), Verbatim: true, Relative: true, CutsHost: c.CutsSSH}
		if !c.HealsItself() {
			r.Repair = expand(c.RepairCommand)
		}
		r.Preflight = shell.Parse("fail", r.Fail) + shell.Parse("repair", r.Repair)
		return r
	})
}
