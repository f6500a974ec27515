package injector

import (
	"errors"
	"strings"
	"time"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// self is the value of a repair key that leaves the repair to the system.
const self = "self"

// Command is a fault made and undone by the user's own shell commands.
type Command struct {
	Host    string        `yaml:"host,required,host" doc:"where the commands run"`
	Fail    secret.Text   `yaml:"fail,required" doc:"the sh command that breaks the component"`
	Repair  secret.Text   `yaml:"repair" doc:"the sh command that mends it, or self if the system does"`
	Up      secret.Text   `yaml:"check" doc:"a sh command that exits with 0 while the component is up"`
	CutsSSH bool          `yaml:"cuts_ssh" doc:"the fault makes the host unreachable, so the timer on the host is the repair"`
	Timeout time.Duration `yaml:"timeout" doc:"the limit on a fault or a repair, with its check; 2min by default"`
}

// HealsItself reports repair: self.
func (c *Command) HealsItself() bool { return c.Repair.Literal == self }

// Check reports keys that cannot work.
func (c *Command) Check() error {
	if c.Fail.Env == "" && strings.TrimSpace(c.Fail.Literal) == "" {
		return errors.New("fail needs a command")
	}
	if c.HealsItself() && c.Up.IsZero() {
		return errors.New("repair: self needs a check, to see when the component is back")
	}
	return checkKeys(c.Timeout, c.Fail, c.Repair, c.Up)
}

// Repairable refuses a fault with no repair.
func (c *Command) Repairable() error {
	if strings.TrimSpace(c.Repair.String()) == "" {
		return errors.New("a command fault needs a repair command, or repair: self")
	}
	return nil
}

// Target implements Spec.
func (c *Command) Target(site Site) (Target, error) {
	return newShellTarget(site, "command", c.Host, c.Timeout, func(spell spelling) recipe {
		r := recipe{summary: "run its fail command", fail: spell(c.Fail), check: spell(c.Up), verbatim: true, relative: true, silences: c.CutsSSH}
		if !c.HealsItself() {
			r.repair = spell(c.Repair)
		}
		r.preflight = parseCommand("fail", r.fail) + parseCommand("repair", r.repair)
		return r
	})
}

// parseCommand returns the preflight of one of the user's commands.
func parseCommand(key, command string) string {
	if command == "" {
		return ""
	}
	return "nines_parse " + key + " " + remote.Quote(command) + "\n"
}
